// One incident at a glance: where, how sure, and what to do.

import {
  age,
  amperes,
  count,
  duration,
  faultName,
  kilometres,
  percent,
  perUnit,
  sentence,
} from "../format.js";
import { html } from "../html.js";
import { shadeOf } from "../map/legend.js";
import { advice, twoEndedLine } from "./advice.js";
import { acknowledgeButton, isOpen } from "./acknowledge.js";
import { badge, bar, facts, link, moment } from "./blocks.js";
import { SAG_BELOW_PU, SWELL_ABOVE_PU } from "./lists.js";

const LONG_NAME = 11;
const NAMED_METERS = 3;

function stateOf({ location, finding, alerts }) {
  if (finding) return ["Found", "good"];
  if (!location) return ["Not located", "warn"];
  if (alerts.some(isOpen)) return ["Not acknowledged", "bad"];
  return [alerts.some((alert) => alert.acknowledgement) ? "Acknowledged" : "Located", ""];
}

const figure = (value, caption, className = "") =>
  html`<div class=${className}>
    <p class="big">${value}</p>
    <p>${caption}</p>
  </div>`;

const lineStrip = (line, { fraction }) =>
  html`<div class="line-strip">
    <span class="wire"><i .style=${`left: ${fraction * 100}%`}></i></span>
    <span>${line.ends[0]}</span><span>${kilometres(line.length_km)}</span><span>${line.ends[1]}</span>
  </div>`;

/** What can be said with no location: the deepest sag, or else the highest swell. */
function worstEvent(events) {
  const phases = events.flatMap((event) => Object.values(event.voltage_pu).map((pu) => ({ ...event, pu })));
  phases.sort((a, b) => a.pu - b.pu);
  const worst = phases[0]?.pu < SAG_BELOW_PU ? phases[0] : phases.findLast(({ pu }) => pu > SWELL_ABOVE_PU);
  if (!worst) return figure("No location", "");
  return figure(
    `${worst.pu < 1 ? "Sag" : "Swell"} to ${perUnit(worst.pu)}`,
    `at ${worst.meter}, for ${duration(worst.duration_ms)}`,
  );
}

function headline(network, { location, events }) {
  if (!location) return html`<div class="headline">${worstEvent(events)}</div>`;
  const best = location.candidates[0];
  const measured = twoEndedLine(network, location);
  const distance = `${kilometres(best.distance_km)} from ${measured?.ends[0] ?? "the source"}`;
  const where = figure(`Line ${best.line}`, distance, best.line.length > LONG_NAME ? "long" : "");
  if (measured)
    return html`<div class="headline">${where}</div>
      ${lineStrip(measured, best)}`;
  return html`<div class="headline">
    ${where} ${figure(percent(best.probability), "likely", "sureness")}
  </div>`;
}

function details(network, { start, location, meters }) {
  const current = location?.current_a == null ? "" : `, ${amperes(location.current_a)}`;
  return facts([
    ["Time", moment(network, start)],
    ["Fault", location && faultName(location) + current],
    ["Seen by", meters.length > NAMED_METERS ? count(meters.length, "meter") : meters.join(", ")],
    ["Cleared by", location?.cleared_by && link(network, "equipment", location.cleared_by)],
  ]);
}

function nextStep(network, drawing, incident) {
  const box = (title, body) =>
    html`<div class="what-to-do">
      <h3>${title}</h3>
      ${body}
    </div>`;
  if (incident.finding)
    return box("Done", html`The crew found the fault on <b>${incident.finding.line}</b>.`);
  if (!incident.location)
    return box("Why it is not located", sentence(incident.reason ?? "it is not located yet"));
  return box("What to do", advice(network, drawing, incident));
}

export function ranking(candidates) {
  if (candidates.length < 2) return "";
  const row = ({ line, probability }) =>
    html`<li>
      <span>${line}</span> ${bar(probability, shadeOf(probability))}
      <span class="number">${percent(probability)}</span>
    </li>`;
  return html`<ol class="ranking" aria-label="Likeliest lines">
    ${candidates.map(row)}
  </ol>`;
}

export function faultCard(network, drawing, incident, { title, more = "", actions = "" }) {
  const [state, tone] = stateOf(incident);
  return html`<section class="panel fault-card ${tone}">
    <header>
      <h2>${title} ${badge(state, tone)}</h2>
      <b>${age(incident.start)}</b>
    </header>
    <div class="padded">
      ${headline(network, incident)} ${nextStep(network, drawing, incident)} ${details(network, incident)}
      ${more}
    </div>
    <div class="controls">
      ${acknowledgeButton(network, incident.alerts, "Acknowledge", "primary")} ${actions}
    </div>
  </section>`;
}
