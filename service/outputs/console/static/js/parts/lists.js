// The tables that more than one page shows.

import { amperes, duration, faultName, fixed, kilometres, localTime, percent } from "../format.js";
import { html } from "../html.js";
import { acknowledgeButton, isOpen } from "./acknowledge.js";
import { badge, link, moment } from "./blocks.js";
import { outcomeBadge } from "./finding-form.js";
import { table } from "./table.js";

export const SAG_BELOW_PU = 0.9;
export const SWELL_ABOVE_PU = 1.1;

export const ALERT_KINDS = {
  fault_located: "Fault located",
  trv_superseded: "TRV superseded",
  impact_factor: "Impact factor",
  meter_silent: "Meter silent",
};

const meterLink = (network, id) =>
  network.meters.some((meter) => meter.id === id) ? link(network, "meters", id) : id;

export function incidentTable(network, incidents, { brief = false } = {}) {
  const best = (incident) => incident.location?.candidates[0];
  const whenLocated = (cell) => (incident) => (incident.location ? cell(incident.location) : "–");
  const details = [
    ["Fault", whenLocated(faultName), "wide"],
    ["Current", whenLocated(({ current_a }) => amperes(current_a)), "number wide"],
    [
      "Cleared by",
      whenLocated(({ cleared_by }) => (cleared_by ? link(network, "equipment", cleared_by) : "–")),
      "wide",
    ],
    ["Meters", ({ meters }) => meters.length, "number wide"],
    ["Crew found", ({ finding }) => (finding ? html`${finding.line} ${outcomeBadge(finding)}` : "–")],
  ];
  const columns = [
    ["Time", (incident) => link(network, "incidents", incident.id, moment(network, incident.start))],
    [
      "Line",
      (incident) => (incident.location ? html`<b>${best(incident).line}</b>` : badge("Not located")),
      "text",
    ],
    ["Likely", (incident) => percent(best(incident)?.probability), "number"],
    ["Distance", (incident) => kilometres(best(incident)?.distance_km), brief ? "number" : "number wide"],
    ...(brief ? [] : details),
  ];
  return table(columns, incidents, "No incident so far.");
}

function voltage(pu) {
  const abnormal = pu != null && (pu < SAG_BELOW_PU || pu > SWELL_ABOVE_PU);
  return abnormal ? html`<b>${fixed(pu, 2)}</b>` : html`<span class="muted">${fixed(pu, 2)}</span>`;
}

export function eventTable(network, events) {
  const columns = [
    ["Time", (event) => moment(network, event.start)],
    ["Meter", (event) => meterLink(network, event.meter)],
    ...[..."ABC"].map((phase) => [phase, (event) => voltage(event.voltage_pu[phase]), "number"]),
    ["Duration", (event) => duration(event.duration_ms), "number"],
  ];
  return table(columns, events, "No meter has reported an event yet.");
}

function alertState(network, alert) {
  if (isOpen(alert)) return acknowledgeButton(network, [alert], "Acknowledge", "small");
  if (!alert.active) return badge("Cleared", "good");
  const { by, time, note } = alert.acknowledgement;
  return html`${badge("Acknowledged")}
    <span class="muted">${[by, localTime(time, network.timezone), note].filter(Boolean).join(" · ")}</span>`;
}

export function alertList(network, alerts) {
  const tone = (alert) => (["fault_located", "trv_superseded"].includes(alert.kind) ? "bad" : "warn");
  const item = (alert) =>
    html`<li>
      <div>
        <div class="controls">
          ${badge(ALERT_KINDS[alert.kind], isOpen(alert) ? tone(alert) : "")}
          <a href=${alert.page}><b>${alert.subject}</b></a>
          <span class="muted">${moment(network, alert.start)}</span>
        </div>
        <p>${alert.message}</p>
      </div>
      <div class="alert-state">${alertState(network, alert)}</div>
    </li>`;
  return html`<ul class="alerts">
    ${alerts.map(item)}
  </ul>`;
}
