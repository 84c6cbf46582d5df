// What to do about a located fault, step by step. How firmly it is put follows how sure the locator is.

import { kilometres, percent } from "../format.js";
import { html } from "../html.js";
import { t, tn } from "../language.js";
import { startingPoint } from "../map/markers.js";
import { deviceLink } from "./blocks.js";

const WORTH_MEASURING_KM = 0.1;
const SHOWN_STRETCHES = 5;
const DEGREE_DECIMALS = 5;

const bold = (text) => html`<b>${text}</b>`;

/** The line of the site's [[lines]], measured from both ends, that a location is on; else undefined. */
export const twoEndedLine = (network, location) =>
  network.lines.find(({ id }) => id === location.candidates[0].line);

/** Likeliest first. Locations that the first release stored name one device, with no probability. */
export const clearingDevices = ({ devices, cleared_by }) =>
  devices?.length > 0 ? devices : cleared_by ? [{ id: cleared_by }] : [];

function place(network, drawing, location) {
  const start = startingPoint(location);
  const fields = { line: bold(start.line) };
  const measured = twoEndedLine(network, location);
  if (measured) {
    const distance = kilometres(location.candidates[0].distance_km);
    return t("{line}, {distance} from {end}", { ...fields, distance, end: measured.ends[0] });
  }
  const line = drawing?.lines.get(start.line);
  if (!line) return fields.line;
  if (line.length_km < WORTH_MEASURING_KM)
    return t("{line}, between buses {first} and {second}", {
      ...fields,
      first: line.bus1,
      second: line.bus2,
    });
  const outwards = (line.from.distance_km ?? 0) <= (line.to.distance_km ?? 0);
  const [near, far] = outwards ? [line.bus1, line.bus2] : [line.bus2, line.bus1];
  const past = line.length_km * (outwards ? start.fraction : 1 - start.fraction);
  const distance = kilometres(Math.round(past * 100) / 100);
  return t("{line}, about {distance} from bus {near} towards {far}", { ...fields, distance, near, far });
}

/** With decimal points in every language, as map programs take them. */
export function coordinates({ latitude, longitude }) {
  if (latitude == null) return "";
  const [lat, lon] = [latitude, longitude].map((degrees) => degrees.toFixed(DEGREE_DECIMALS));
  return html`<span class="coordinates"
    ><a href="geo:${lat},${lon}?q=${lat},${lon}">${lat}, ${lon}</a> ·
    <a
      href="https://www.openstreetmap.org/?mlat=${lat}&mlon=${lon}#map=17/${lat}/${lon}"
      target="_blank"
      rel="noreferrer"
      >${t("Street map")}</a
    ></span
  >`;
}

function supplyStep({ outcome, alerts }) {
  const outages = alerts.filter(({ kind }) => kind === "outage");
  if (outages.length > 0 && !outages.some(({ active }) => active))
    return html`${bold(t("Supply is back."))} ${t("Record what the crew found.")}`;
  if (outcome === "sustained") return bold(t("Send a crew."));
  if (outcome === "temporary")
    return html`${bold(t("No crew is needed now."))} ${t("Supply came back. Plan an inspection.")}`;
  return html`${bold(t("Check whether supply is back."))} ${t("If it is not, send a crew.")}`;
}

function startStep(network, drawing, { location }) {
  const start = startingPoint(location);
  const chance = location.candidates.find(({ line }) => line === start.line)?.probability;
  const hedge =
    twoEndedLine(network, location) || chance == null
      ? ""
      : t("That line alone is {probability} likely.", { probability: percent(chance) });
  return html`${t("Start at {place}.", { place: place(network, drawing, location) })}
    <span class="muted">${hedge}</span> ${coordinates(start)}`;
}

/** The zone's stretches in driving order, each with the probability of its lines. */
export function stretchesOf({ patrol = [], candidates }) {
  const chances = new Map(candidates.map(({ line, probability }) => [line, probability]));
  const held = (lines) => lines.reduce((sum, line) => sum + (chances.get(line) ?? 0), 0);
  return patrol.map((stretch) => ({ ...stretch, probability: held(stretch.lines) }));
}

export const stretchText = ({ from_bus, to_bus }) =>
  t("{first} to {second}", { first: from_bus, second: to_bus });

function patrolStep(network, { location }) {
  const { zone, zone_km } = location;
  const patrol = stretchesOf(location);
  if (twoEndedLine(network, location) || (zone.length < 2 && zone_km == null)) return null;
  const extent = bold(
    zone_km == null ? tn(zone.length, "{count} line", "{count} lines") : kilometres(zone_km),
  );
  const stretch = (each) =>
    html`<li>
      <span>${stretchText(each)}</span> <span class="number">${kilometres(each.length_km)}</span>
      <span class="number">${percent(each.probability)}</span>
    </li>`;
  const more = patrol.length - SHOWN_STRETCHES;
  return html`${t("Patrol {extent}, which should hold the fault 9 times in 10.", { extent })}
    <ol class="stretches" aria-label=${t("Stretches in driving order")}>
      ${patrol.slice(0, SHOWN_STRETCHES).map(stretch)}
    </ol>
    ${more > 0 ? html`<span class="muted">${tn(more, "and {count} more stretch", "and {count} more stretches")}</span>` : ""}`;
}

function spareStep(network, { location, outcome }) {
  const [likeliest] = clearingDevices(location);
  if (outcome === "temporary" || network.deviceOf.get(likeliest?.id)?.kind !== "fuse") return null;
  return t("Take a spare link for {device}.", { device: deviceLink(network, likeliest.id) });
}

function stressStep(network, { alerts }) {
  const stressed = alerts.find(({ kind, active }) => kind === "trv_superseded" && active);
  if (!stressed) return null;
  return t("Inspect {device}: it is {probability} likely to have cleared this fault past its rating.", {
    device: deviceLink(network, stressed.subject),
    probability: percent(stressed.probability),
  });
}

export function advice(network, drawing, incident) {
  const steps = [
    supplyStep(incident),
    incident.repeats,
    startStep(network, drawing, incident),
    patrolStep(network, incident),
    spareStep(network, incident),
    stressStep(network, incident),
  ];
  return html`<ol class="advice">
    ${steps.filter(Boolean).map((step) => html`<li><div>${step}</div></li>`)}
  </ol>`;
}
