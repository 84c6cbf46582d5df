// What the map's colours, symbols and lengths mean.

import { number } from "../format.js";
import { html } from "../html.js";
import { t } from "../language.js";
import { SYMBOLS } from "./markers.js";

const LONGEST_BAR_PX = 120;

/**
 * Each candidate with its `shade`. The shade goes by the probability of the lines ranked before it, so that
 * a network drawn in short spans looks as sure as one drawn in long lines.
 */
export function shaded({ candidates, zone }) {
  const inZone = new Set(zone);
  let before = 0;
  return candidates.map((candidate) => {
    const shade = before < 0.5 ? "shade-4" : inZone.has(candidate.line) ? "shade-3" : "shade-1";
    before += candidate.probability;
    return { ...candidate, shade };
  });
}

const key = (kind, state, label) =>
  html`<li>
    <svg viewBox="-10 -10 20 20" aria-hidden="true">
      <g class="symbol ${kind} ${state}">${SYMBOLS[kind]}</g>
    </svg>
    ${label}
  </li>`;

const swatch = (name, label) => html`<li><i class="swatch ${name}"></i>${label}</li>`;

export function legend({ drawing, network, state, incident, waiting }) {
  const shades = [
    swatch("shade-4", t("Likeliest")),
    swatch("shade-3", t("90% zone")),
    swatch("shade-1", t("Less likely")),
  ];
  return html`<ul class="legend">
    ${incident?.location ? shades : ""} ${state.out.length > 0 ? swatch("out", t("Supply lost")) : ""}
    ${state.dead.length > state.open.length ? swatch("dead", t("Dead section")) : ""}
    ${state.open.length > 0 ? key("open", "", t("Open switch")) : ""}
    ${waiting?.length > 0 ? key("waiting", "", t("Not acknowledged")) : ""} ${key("source", "", t("Source"))}
    ${key("meter", "", t("Meter"))} ${incident ? key("meter", "disturbed", t("Saw the fault")) : ""}
    ${network.meters.some((meter) => meter.silent) ? key("meter", "silent", t("Silent")) : ""}
    ${key("breaker", "", t("Breaker or recloser"))} ${key("fuse", "", t("Fuse"))}
    ${drawing.schematic ? html`<li>${t("Schematic: the model lacks coordinates")}</li>` : ""}
  </ul>`;
}

/** The longest round distance that fits. A drawing that is not to scale gets none. */
export function scaleBar({ km_per_unit }, viewport) {
  if (!km_per_unit) return "";
  const kmPerPx = km_per_unit / viewport.scale;
  const decade = 10 ** Math.floor(Math.log10(LONGEST_BAR_PX * kmPerPx));
  const km = decade * ([5, 2].find((step) => step * decade <= LONGEST_BAR_PX * kmPerPx) ?? 1);
  return html`<span class="scale-bar" .style=${`width: ${km / kmPerPx}px`}
    >${km < 1 ? `${number(km * 1000)} m` : `${number(km)} km`}</span
  >`;
}
