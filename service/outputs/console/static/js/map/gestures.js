// Turns a mouse, fingers and keys into pans, zooms, pointing and picking.

const KEY_PAN_PX = 60;
const DRAG_PX = 4;
export const ZOOM_STEP = 1.6;

/** `map` has pan(dx, dy), zoom(factor, about), showAll(), point(position or null) and pick(position or null). */
export function listenForGestures(element, map) {
  const pointers = new Map();
  let dragged = false;
  const position = (event) => {
    const box = element.getBoundingClientRect();
    return { x: event.clientX - box.left, y: event.clientY - box.top };
  };
  const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    pointers.set(event.pointerId, position(event));
    dragged = pointers.size > 1;
  });

  element.addEventListener("pointermove", (event) => {
    const now = position(event);
    const before = pointers.get(event.pointerId);
    if (!before) return map.point(now);
    // Capturing the pointer at once would swallow a click on a marker's link.
    if (!element.hasPointerCapture(event.pointerId)) {
      if (distance(now, before) < DRAG_PX) return;
      element.setPointerCapture(event.pointerId);
      dragged = true;
    }
    pointers.set(event.pointerId, now);
    const other = [...pointers.values()].find((point) => point !== now);
    if (other) map.zoom(distance(now, other) / Math.max(distance(before, other), 1), other);
    else map.pan(now.x - before.x, now.y - before.y);
  });

  for (const type of ["pointerup", "pointercancel", "pointerleave"]) {
    element.addEventListener(type, (event) => {
      pointers.delete(event.pointerId);
      if (type === "pointerleave" && event.pointerType === "mouse") map.point(null);
    });
  }

  element.addEventListener("click", (event) => {
    if (!dragged && !event.target.closest("a")) map.pick(position(event));
  });
  element.addEventListener("dragstart", (event) => event.preventDefault());
  element.addEventListener("dblclick", (event) => map.zoom(ZOOM_STEP ** 2, position(event)));

  // The wheel scrolls the page until the map has been clicked.
  const wheel = (event) => {
    if (!event.ctrlKey && !element.contains(document.activeElement)) return;
    event.preventDefault();
    map.zoom(Math.exp(-Math.max(-100, Math.min(100, event.deltaY)) / 300), position(event));
  };
  element.addEventListener("wheel", wheel, { passive: false });

  const keys = {
    ArrowLeft: () => map.pan(KEY_PAN_PX, 0),
    ArrowRight: () => map.pan(-KEY_PAN_PX, 0),
    ArrowUp: () => map.pan(0, KEY_PAN_PX),
    ArrowDown: () => map.pan(0, -KEY_PAN_PX),
    "+": () => map.zoom(ZOOM_STEP),
    "=": () => map.zoom(ZOOM_STEP),
    "-": () => map.zoom(1 / ZOOM_STEP),
    0: () => map.showAll(),
    Escape: () => map.pick(null),
  };
  element.addEventListener("keydown", (event) => {
    if (!Object.hasOwn(keys, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
}
