// A network's geometry, indexed once. Its lines become a few long paths, which keeps thousands fast.

import { boundsOf } from "./viewport.js";

const LOW_VOLTAGE_KV = 1;

export const segment = ({ from, to }) => `M${from.x} ${from.y}L${to.x} ${to.y}`;

export const along = ({ from, to }, fraction) => ({
  x: from.x + (to.x - from.x) * fraction,
  y: from.y + (to.y - from.y) * fraction,
});

function layerOf(line) {
  if (line.from.nominal_kv > 0 && line.from.nominal_kv < LOW_VOLTAGE_KV) return "low-voltage";
  return line.phases.length === 3 ? "three-phase" : "lateral";
}

export function indexDrawing(map) {
  const buses = new Map(map.buses.map((bus) => [bus.name, bus]));
  const withEnds = (branch) => ({ ...branch, from: buses.get(branch.bus1), to: buses.get(branch.bus2) });
  const lines = new Map(map.lines.map((line) => [line.name, withEnds(line)]));
  const layers = { "low-voltage": "", link: "", lateral: "", "three-phase": "" };
  for (const line of lines.values()) layers[layerOf(line)] += segment(line);
  for (const link of map.links.map(withEnds)) {
    layers[link.to.nominal_kv < LOW_VOLTAGE_KV ? "low-voltage" : "link"] += segment(link);
  }
  const sources = map.sources.map((name) => buses.get(name));
  return { buses, lines, layers, sources, bounds: boundsOf(map.buses), schematic: map.schematic };
}

function distanceTo(line, point) {
  const [dx, dy] = [line.to.x - line.from.x, line.to.y - line.from.y];
  const fraction = ((point.x - line.from.x) * dx + (point.y - line.from.y) * dy) / (dx * dx + dy * dy || 1);
  const nearest = along(line, Math.max(0, Math.min(1, fraction)));
  return Math.hypot(point.x - nearest.x, point.y - nearest.y);
}

export function nearestLine(drawing, point, within) {
  let nearest = null;
  for (const line of drawing.lines.values()) {
    const distance = distanceTo(line, point);
    if (distance < within) [nearest, within] = [line, distance];
  }
  return nearest;
}
