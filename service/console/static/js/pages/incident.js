// One incident: its candidates, the evidence for them, the device that cleared it, and what the crew found.

import { get } from "../api.js";
import { voltageChart } from "../charts/voltages.js";
import { count, fixed, kilometres, percent, sentence } from "../format.js";
import { html } from "../html.js";
import { drawingOf } from "../map/drawings.js";
import { shadeOf } from "../map/legend.js";
import { badge, bar, empty, facts, heading, link, panel } from "../parts/blocks.js";
import { faultCard } from "../parts/fault-card.js";
import { findingPanel } from "../parts/finding-form.js";
import { alertList, eventTable } from "../parts/lists.js";
import { mapPanel } from "../parts/map-panel.js";
import { table } from "../parts/table.js";
import { margin, verdictBadge } from "../parts/trv.js";
import { apiPath } from "../routes.js";

const FEWEST_CANDIDATES = 8;

function candidatesPanel(drawing, { candidates, zone, notes, method }) {
  const buses = ({ line }) => {
    const drawn = drawing?.lines.get(line);
    return drawn ? `${drawn.bus1} to ${drawn.bus2}` : "–";
  };
  const columns = [
    ["Line", ({ line }) => html`<b>${line}</b> ${zone.includes(line) ? badge("zone") : ""}`],
    ["Buses", buses, "wide"],
    ["Distance", ({ distance_km }) => kilometres(distance_km), "number"],
    ["Likely", ({ probability }) => percent(probability), "number"],
    ["Share", ({ probability }) => bar(probability, shadeOf(probability)), "fill"],
  ];
  const shown = candidates.slice(0, Math.max(zone.length, FEWEST_CANDIDATES));
  const remarks = [
    "The zone is the smallest set of lines that holds 90% of the probability.",
    ...notes.map(sentence),
  ];
  const body = html`<div class="limited" tabindex="0" role="group" aria-label="Candidates">
      ${table(columns, shown)}
    </div>
    <p class="footnote">${remarks.join(" ")}</p>`;
  return panel("Candidate lines", body, {
    aside: `${count(zone.length, "line")} in the zone · ${method} method`,
  });
}

function voltagesPanel({ voltages }) {
  if (voltages.length === 0) return "";
  return panel("Measured against expected voltages", voltageChart(voltages), {
    aside: "for the likeliest fault",
  });
}

function clearingDuty(network, duty) {
  const stress = duty.assessed && [
    ["Peak", html`${fixed(duty.peak_kv, 1)} kV · ${margin(duty.peak_margin_pct)}`],
    ["Rate of rise", html`${fixed(duty.rrrv_kv_per_us, 2)} kV/µs · ${margin(duty.rrrv_margin_pct)}`],
    ["Judged as", duty.duty],
  ];
  const current = html`${fixed(duty.fault_ka, 2)} kA
  ${duty.current_margin_pct == null ? "" : html`· ${margin(duty.current_margin_pct)}`}`;
  return html`<div class="padded">
    <div class="controls">
      <b>${link(network, "equipment", duty.device)}</b> ${verdictBadge(duty.assessed ? duty : null)}
      <span class="muted">${percent(duty.clearing_probability)} likely to have cleared it</span>
    </div>
    ${facts([["Current", current], ...(stress || [])])}
    ${duty.assessed ? "" : html`<p class="muted">Its TRV is not assessed, which does not mean that it is safe.</p>`}
    ${duty.assumed ? html`<p class="muted">Assumed: ${duty.assumed}</p>` : ""}
  </div>`;
}

function clearingPanel(network, { trv_duties }) {
  const duties = trv_duties.toSorted((a, b) => b.clearing_probability - a.clearing_probability);
  const body =
    duties.length > 0
      ? duties.map((duty) => clearingDuty(network, duty))
      : empty("No device is known to have cleared it.");
  return panel("Clearing device and its TRV", body, {
    aside: duties.some((duty) => duty.assessed) ? "value · margin" : "",
  });
}

export async function incidentPage(network, { name }) {
  const [drawing, incident] = await Promise.all([
    drawingOf(network),
    get(apiPath(network.id, "incidents", name)),
  ]);
  const { location, events, alerts } = incident;
  const title = location ? `Fault on ${location.candidates[0].line}` : "Incident with no location";
  const body = html`${heading(title, incident.id)}
    <div class="stage ${drawing ? "" : "no-map"}">
      <div class="column">${faultCard(network, drawing, incident, { title: "Fault" })}</div>
      ${drawing ? mapPanel({ drawing, network, incident, closeUp: true }) : findingPanel(network, drawing, incident)}
    </div>
    ${location ? html`<div class="row">${candidatesPanel(drawing, location)} ${voltagesPanel(location)}</div>` : ""}
    <div class="row">
      ${drawing ? findingPanel(network, drawing, incident) : ""}
      ${location ? clearingPanel(network, incident) : ""}
    </div>
    <div class="row">
      ${events.length > 0 ? panel("What the meters reported", eventTable(network, events), { aside: "voltages in pu" }) : ""}
      ${alerts.length > 0 ? panel("Alerts", alertList(network, alerts)) : ""}
    </div>`;
  return { title, body };
}
