// Which part of the drawing is on the screen: screen = drawing * scale + (x, y).

const MARGIN_PX = 46;
const MAX_ZOOM = 400;

export function boundsOf(points) {
  const box = { left: Infinity, top: Infinity, right: -Infinity, bottom: -Infinity };
  for (const { x, y } of points) {
    box.left = Math.min(box.left, x);
    box.right = Math.max(box.right, x);
    box.top = Math.min(box.top, y);
    box.bottom = Math.max(box.bottom, y);
  }
  return box;
}

export class Viewport {
  constructor(whole, width, height) {
    Object.assign(this, { whole, width, height });
    this.wholeScale = this.#scaleToFit(whole);
    this.show(whole);
  }

  get zoom() {
    return this.scale / this.wholeScale;
  }

  show(box, maxZoom = MAX_ZOOM) {
    this.scale = Math.min(this.#scaleToFit(box), maxZoom * this.wholeScale);
    this.x = (this.width - (box.left + box.right) * this.scale) / 2;
    this.y = (this.height - (box.top + box.bottom) * this.scale) / 2;
  }

  /** What is in the middle stays there, at the same scale. */
  resize(width, height) {
    this.x += (width - this.width) / 2;
    this.y += (height - this.height) / 2;
    Object.assign(this, { width, height });
    this.wholeScale = this.#scaleToFit(this.whole);
  }

  /** Zooms about a point of the screen, which stays where it is. */
  zoomBy(factor, about = { x: this.width / 2, y: this.height / 2 }) {
    const zoom = Math.min(this.zoom * factor, MAX_ZOOM);
    if (zoom <= 1) return this.show(this.whole);
    const change = zoom / this.zoom;
    this.scale *= change;
    this.panBy((about.x - this.x) * (1 - change), (about.y - this.y) * (1 - change));
  }

  /** The middle of the screen stays over the drawing, so that it cannot be lost. */
  panBy(dx, dy) {
    const clamp = (value, middle, low, high) =>
      Math.min(Math.max(value, middle - high * this.scale), middle - low * this.scale);
    this.x = clamp(this.x + dx, this.width / 2, this.whole.left, this.whole.right);
    this.y = clamp(this.y + dy, this.height / 2, this.whole.top, this.whole.bottom);
  }

  toScreen(point) {
    return { x: point.x * this.scale + this.x, y: point.y * this.scale + this.y };
  }

  toDrawing(point) {
    return { x: (point.x - this.x) / this.scale, y: (point.y - this.y) / this.scale };
  }

  sees({ x, y }) {
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }

  #scaleToFit(box) {
    const fit = (pixels, span) => Math.max(pixels - 2 * MARGIN_PX, 0.85 * pixels, 1) / Math.max(span, 1);
    return Math.min(fit(this.width, box.right - box.left), fit(this.height, box.bottom - box.top));
  }
}
