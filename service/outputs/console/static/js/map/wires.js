// Paints the network's lines on a canvas, which stays quick with tens of thousands of them.

import { colour, currentTheme } from "../theme.js";

// In the order of painting: [colour, width, dashes].
const STROKES = {
  "low-voltage": ["edge", 0.8],
  link: ["wire", 2, [2, 4]],
  lateral: ["wire", 1.1],
  "three-phase": ["wire", 2.2],
  dead: ["dead", 1.6, [3, 4]],
  out: ["out", 2.6],
};
const QUICK_TO_PAINT = 2000;
const AT_REST_MS = 150;

/** Clears the canvas, and gives a context that counts in CSS pixels. */
export function freshContext(canvas, { width, height }) {
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}

function byStroke(drawing, state) {
  const [dead, out] = [new Set(state.dead), new Set(state.out)];
  const groups = Object.fromEntries(Object.keys(STROKES).map((stroke) => [stroke, []]));
  for (const link of drawing.links) groups[link.kind].push(link);
  for (const line of drawing.lines.values()) {
    groups[dead.has(line.name) ? "dead" : out.has(line.name) ? "out" : line.kind].push(line);
  }
  return groups;
}

export class Wires {
  #canvas;
  #content = {};
  #painted;
  #repaint;

  constructor(canvas) {
    this.#canvas = canvas;
  }

  show({ drawing, state }, viewport) {
    let content = this.#content;
    const look = state === content.state ? content.look : JSON.stringify([state.dead, state.out]);
    if (drawing !== content.drawing || look !== content.look || currentTheme() !== content.theme) {
      const colours = Object.fromEntries(Object.values(STROKES).map(([name]) => [name, colour(name)]));
      content = { drawing, look, theme: currentTheme(), colours, groups: byStroke(drawing, state) };
      this.#painted = undefined;
    }
    this.#content = { ...content, state };
    const painted = this.#painted;
    if (painted?.width !== viewport.width || painted.height !== viewport.height) return this.#paint(viewport);
    if (["x", "y", "scale"].every((key) => painted[key] === viewport[key]) && !this.#repaint) return;
    if (painted.branches < QUICK_TO_PAINT && viewport.scale > painted.scale / 2) return this.#paint(viewport);
    // While a crowded view moves, its last picture moves with it. It is painted again when it comes to rest.
    const grown = viewport.scale / painted.scale;
    const [dx, dy] = [viewport.x - painted.x * grown, viewport.y - painted.y * grown];
    this.#canvas.style.transform = `translate(${dx}px, ${dy}px) scale(${grown})`;
    clearTimeout(this.#repaint);
    this.#repaint = setTimeout(() => this.#paint(viewport), AT_REST_MS);
  }

  #paint(viewport) {
    this.#repaint = clearTimeout(this.#repaint);
    const { x, y, scale, width, height } = viewport;
    const context = freshContext(this.#canvas, viewport);
    let branches = 0;
    for (const [stroke, [tone, lineWidth, dashes = []]] of Object.entries(STROKES)) {
      context.beginPath();
      let last;
      for (const { from, to } of this.#content.groups[stroke]) {
        const [x1, y1, x2, y2] = [from.x * scale + x, from.y * scale + y, to.x * scale + x, to.y * scale + y];
        if (Math.max(x1, x2) < 0 || Math.min(x1, x2) > width) continue;
        if (Math.max(y1, y2) < 0 || Math.min(y1, y2) > height) continue;
        if (from !== last) context.moveTo(x1, y1);
        context.lineTo(x2, y2);
        last = to;
        branches++;
      }
      Object.assign(context, { strokeStyle: this.#content.colours[tone], lineWidth, lineJoin: "bevel" });
      context.setLineDash(dashes);
      context.stroke();
    }
    this.#canvas.style.transform = "";
    this.#painted = { x, y, scale, width, height, branches };
  }
}
