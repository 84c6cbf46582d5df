// The map in its panel.

import { count } from "../format.js";
import { html } from "../html.js";
import "../map/network-map.js";
import { panel } from "./blocks.js";

export function mapPanel(scene) {
  const aside = `${count(scene.drawing.lines.size, "line")} · ${count(scene.network.meters.length, "meter")}`;
  return panel("Network", html`<network-map .scene=${scene}></network-map>`, { aside });
}
