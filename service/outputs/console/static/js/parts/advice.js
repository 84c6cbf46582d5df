// What to do about a located fault, step by step.

import { count, kilometres, percent } from "../format.js";
import { html } from "../html.js";
import { link } from "./blocks.js";

const LIKELY = 0.5;
const NAMED_LINES = 3;
const WORTH_MEASURING_KM = 0.1;

/** The line of the site's [[lines]], measured from both ends, that a location is on; else undefined. */
export const twoEndedLine = (network, location) =>
  network.lines.find(({ id }) => id === location.candidates[0].line);

function place(network, drawing, location) {
  const best = location.candidates[0];
  const measured = twoEndedLine(network, location);
  if (measured) return html`${best.line}, ${kilometres(best.distance_km)} from ${measured.ends[0]}`;
  const line = drawing?.lines.get(best.line);
  if (!line) return best.line;
  if (line.length_km < WORTH_MEASURING_KM)
    return html`${line.name}, between buses ${line.bus1} and ${line.bus2}`;
  const outwards = (line.from.distance_km ?? 0) <= (line.to.distance_km ?? 0);
  const [near, far] = outwards ? [line.bus1, line.bus2] : [line.bus2, line.bus1];
  const past = line.length_km * (outwards ? best.fraction : 1 - best.fraction);
  return html`${line.name}, about ${kilometres(Math.round(past * 100) / 100)} from bus ${near} towards ${far}`;
}

function restOfZone({ candidates, zone }) {
  const others = zone.filter((line) => line !== candidates[0].line);
  if (others.length === 0) return null;
  const unnamed = others.length - NAMED_LINES;
  const names = [...others.slice(0, NAMED_LINES), ...(unnamed > 0 ? [count(unnamed, "more line")] : [])];
  const held = candidates
    .filter(({ line }) => zone.includes(line))
    .reduce((sum, each) => sum + each.probability, 0);
  const lines = new Intl.ListFormat("en-GB").format(names);
  return html`<b>If it is not there,</b> patrol ${lines}. That covers ${percent(held)}.`;
}

function deviceStep(network, { location, alerts }) {
  const stressed = alerts.find(({ kind, active }) => kind === "trv_superseded" && active);
  if (stressed) {
    return html`<b>Inspect</b> ${link(network, "equipment", stressed.subject)}: it is
      ${percent(stressed.probability)} likely to have cleared this fault past its rating.`;
  }
  const device = network.devices.find(({ id }) => id === location.cleared_by);
  if (device?.kind !== "fuse") return null;
  return html`<b>Take a spare</b> for ${link(network, "equipment", device.id)} on ${device.line}, which has
    probably blown.`;
}

export function advice(network, drawing, incident) {
  const { location } = incident;
  const verb = location.candidates[0].probability >= LIKELY ? "Send the crew to" : "Start the patrol at";
  const steps = [
    html`<b>${verb}</b> ${place(network, drawing, location)}.`,
    restOfZone(location),
    deviceStep(network, incident),
  ];
  return html`<ol class="advice">
    ${steps.filter(Boolean).map((step) => html`<li><p>${step}</p></li>`)}
  </ol>`;
}
