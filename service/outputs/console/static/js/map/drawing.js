// A network's geometry, indexed once.

import { boundsOf } from "./viewport.js";

const LOW_VOLTAGE_KV = 1;

export const segment = ({ from, to }) => `M${from.x} ${from.y}L${to.x} ${to.y}`;

export const along = ({ from, to }, fraction) => ({
  x: from.x + (to.x - from.x) * fraction,
  y: from.y + (to.y - from.y) * fraction,
});

const isLowVoltage = ({ nominal_kv }) => nominal_kv > 0 && nominal_kv < LOW_VOLTAGE_KV;

export function indexDrawing(map) {
  const buses = new Map(map.buses.map((bus) => [bus.name, bus]));
  const withEnds = (branch, kind) => {
    const [from, to] = [buses.get(branch.bus1), buses.get(branch.bus2)];
    return Object.assign(branch, { from, to, kind: isLowVoltage(to) ? "low-voltage" : kind });
  };
  const lines = map.lines.map((line) => withEnds(line, line.phases.length === 3 ? "three-phase" : "lateral"));
  return {
    ...map,
    buses,
    lines: new Map(lines.map((line) => [line.name, line])),
    links: map.links.map((link) => withEnds(link, "link")),
    sources: map.sources.map((name) => buses.get(name)),
    bounds: boundsOf(map.buses),
  };
}

/** The `line` and `fraction` nearest to a point of the drawing, or null if none is `within` that distance. */
export function nearestPlace(drawing, point, within) {
  let [nearest, least] = [null, within ** 2];
  for (const line of drawing.lines.values()) {
    const [dx, dy] = [line.to.x - line.from.x, line.to.y - line.from.y];
    const [px, py] = [point.x - line.from.x, point.y - line.from.y];
    const fraction = Math.max(0, Math.min(1, (px * dx + py * dy) / (dx * dx + dy * dy || 1)));
    const squared = (px - fraction * dx) ** 2 + (py - fraction * dy) ** 2;
    if (squared < least) [nearest, least] = [{ line, fraction }, squared];
  }
  return nearest;
}
