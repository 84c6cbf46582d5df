// What the map's colours and symbols mean.

import { html } from "../html.js";
import { SYMBOLS } from "./markers.js";

const SHADES = [
  { from: 0.5, name: "shade-4", label: "50%+" },
  { from: 0.2, name: "shade-3", label: "20%" },
  { from: 0.05, name: "shade-2", label: "5%" },
  { from: 0, name: "shade-1", label: "less" },
];

export const shadeOf = (probability) => SHADES.find((shade) => probability >= shade.from).name;

const key = (kind, state, label) =>
  html`<li>
    <svg viewBox="-10 -10 20 20" aria-hidden="true">
      <g class="symbol ${kind} ${state}">${SYMBOLS[kind]}</g>
    </svg>
    ${label}
  </li>`;

export function legend({ drawing, network, incident, waiting }) {
  const shades = html`<li>
    Probability ${SHADES.map((shade) => html`<i class="swatch ${shade.name}"></i>${shade.label}`)}
  </li>`;
  return html`<ul class="legend">
    ${incident?.location ? shades : ""}
    ${waiting?.length > 0 ? key("waiting", "", "Earlier, not acknowledged") : ""}
    ${key("source", "", "Source")} ${key("meter", "", "Meter")}
    ${incident ? key("meter", "disturbed", "Saw the fault") : ""}
    ${network.meters.some((meter) => meter.silent) ? key("meter", "silent", "Silent") : ""}
    ${key("breaker", "", "Breaker")} ${key("fuse", "", "Fuse")}
    ${drawing.schematic ? html`<li>Schematic: the model lacks coordinates</li>` : ""}
  </ul>`;
}
