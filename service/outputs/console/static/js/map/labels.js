// Puts each marker's name beside it where there is room, the most important first.

const CHARACTER_PX = 6.3;
const HEIGHT_PX = 16;
const MAX_LABELS = 120;

const overlap = (a, b) => a.x < b.x + b.w && b.x < a.x + a.w && a.y < b.y + b.h && b.y < a.y + a.h;

function placesAround({ at, radius, label, large }, width) {
  const [w, h] = large ? [label.length * 7.9 + 16, 26] : [label.length * CHARACTER_PX, HEIGHT_PX];
  const gap = radius + (large ? 9 : 3);
  const centred = Math.max(1 - at.x, Math.min(-w / 2, width - 1 - w - at.x));
  const corners = [
    [centred, -gap - h],
    [gap, -h / 2],
    [centred, gap],
    [-gap - w, -h / 2],
    [gap, -gap - h],
    [-gap - w, gap],
  ];
  return corners.map(([dx, dy]) => ({ x: at.x + dx, y: at.y + dy, w, h }));
}

/** Gives {marker, box} for each label that fits. A large one is shown even where it does not. */
export function placeLabels(markers, viewport) {
  const taken = markers.map(({ at, radius: r }) => ({ x: at.x - r, y: at.y - r, w: 2 * r, h: 2 * r }));
  const labels = [];
  for (const marker of markers.filter((marker) => marker.label).slice(0, MAX_LABELS)) {
    const places = placesAround(marker, viewport.width).filter(
      (box) => viewport.sees(box) && viewport.sees({ x: box.x + box.w, y: box.y + box.h }),
    );
    const free = places.find((box) => !taken.some((other) => overlap(box, other)));
    const box = free ?? (marker.large ? places[0] : undefined);
    if (!box) continue;
    taken.push(box);
    labels.push({ marker, box });
  }
  return labels;
}
