// One incident at a glance: where, how sure, and what to do.

import { age, amperes, count, faultName, kilometres, percent, sentence } from "../format.js";
import { html } from "../html.js";
import { shadeOf } from "../map/legend.js";
import { advice, twoEndedLine } from "./advice.js";
import { acknowledgeButton, isOpen } from "./acknowledge.js";
import { badge, bar, facts, link, moment } from "./blocks.js";

function stateOf({ location, finding, alerts }) {
  if (finding) return ["Found", "good"];
  if (!location) return ["Not located", "warn"];
  return alerts.some(isOpen) ? ["Not acknowledged", "bad"] : ["Acknowledged", ""];
}

function headline(network, location) {
  const best = location.candidates[0];
  const measured = twoEndedLine(network, location);
  return html`<div class="headline">
      <div>
        <p class="big">Line ${best.line}</p>
        <p>${kilometres(best.distance_km)} from ${measured?.ends[0] ?? "the source"}</p>
      </div>
      ${
        measured
          ? ""
          : html`<div class="sureness">
              <p class="big">${percent(best.probability)}</p>
              <p>likely</p>
            </div>`
      }
    </div>
    ${measured ? lineStrip(measured, best) : ""}`;
}

const lineStrip = (line, { fraction }) =>
  html`<div class="line-strip">
    <span class="wire"><i .style=${`left: ${fraction * 100}%`}></i></span>
    <span>${line.ends[0]}</span><span>${kilometres(line.length_km)}</span><span>${line.ends[1]}</span>
  </div>`;

function located(network, drawing, incident) {
  const { location, finding } = incident;
  return html`${headline(network, location)}
  ${facts([
    ["Fault", faultName(location)],
    ["Current", location.current_a == null ? null : amperes(location.current_a)],
    ["Cleared by", location.cleared_by && link(network, "equipment", location.cleared_by)],
  ])}
  ${
    finding
      ? ""
      : html`<div class="what-to-do">
          <h3>What to do</h3>
          ${advice(network, drawing, incident)}
        </div>`
  }`;
}

const unlocated = (network, { meters, reason }) =>
  html`<div class="headline">
      <div>
        <p class="big">No location</p>
        <p>Seen by ${meters.length > 3 ? count(meters.length, "meter") : meters.join(", ")}</p>
      </div>
    </div>
    <p class="muted">${reason ? sentence(reason) : ""}</p>`;

export function ranking(candidates) {
  if (candidates.length < 2) return "";
  const row = ({ line, probability }) =>
    html`<li>
      <span>${line}</span>${bar(probability, shadeOf(probability))}<span class="number"
        >${percent(probability)}</span
      >
    </li>`;
  return html`<ol class="ranking" aria-label="Likeliest lines">
    ${candidates.map(row)}
  </ol>`;
}

export function faultCard(network, drawing, incident, { title, more = "", actions = "" }) {
  const [state, tone] = stateOf(incident);
  const { finding, alerts } = incident;
  return html`<section class="panel fault-card ${tone}">
    <header>
      <h2>${title} ${badge(state, tone)}</h2>
      <div class="aside">${moment(network, incident.start)} · <b>${age(incident.start)}</b></div>
    </header>
    <div class="padded">
      ${incident.location ? located(network, drawing, incident) : unlocated(network, incident)}
      ${finding ? html`<p class="what-to-do">The crew found the fault on <b>${finding.line}</b>.</p>` : ""}
      ${more}
    </div>
    <div class="controls">${acknowledgeButton(network, alerts, "Acknowledge", "primary")} ${actions}</div>
  </section>`;
}
