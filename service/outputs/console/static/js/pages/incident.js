// One incident: its candidates, the evidence for them, the device that cleared it, and what the crew found.

import { get } from "../api.js";
import { voltageChart } from "../charts/voltages.js";
import { count, fixed, kilometres, percent, sentence } from "../format.js";
import { html } from "../html.js";
import { drawingOf } from "../map/drawings.js";
import { shadeOf } from "../map/legend.js";
import { twoEndedLine } from "../parts/advice.js";
import { badge, bar, empty, heading, link, panel, paragraphs, scrolling } from "../parts/blocks.js";
import { faultCard } from "../parts/fault-card.js";
import { findingPanel } from "../parts/finding-form.js";
import { alertList, eventTable } from "../parts/lists.js";
import { mapPanel } from "../parts/map-panel.js";
import { table } from "../parts/table.js";
import { stressTable, verdictBadge } from "../parts/trv.js";
import { apiPath } from "../routes.js";

const FEWEST_CANDIDATES = 8;

function candidatesPanel(drawing, { candidates, zone, notes, method }) {
  const buses = ({ line }) => {
    const drawn = drawing?.lines.get(line);
    return drawn ? `${drawn.bus1} to ${drawn.bus2}` : "–";
  };
  const columns = [
    ["Line", ({ line }) => html`<b>${line}</b> ${zone.includes(line) ? badge("zone") : ""}`, "text"],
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
  const body = html`${scrolling("Candidates", table(columns, shown))}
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
  const remark = duty.assessed
    ? duty.assumed && `Assumed: ${duty.assumed}.`
    : `It broke about ${fixed(duty.fault_ka, 2)} kA. Its TRV is not assessed, which does not mean that it is safe.`;
  return html`<div class="padded">
      <div class="controls">
        <b>${link(network, "equipment", duty.device)}</b> ${verdictBadge(duty.assessed ? duty : null)}
        <span class="muted">${percent(duty.clearing_probability)} likely to have cleared it</span>
      </div>
      ${remark ? html`<p class="muted">${remark}</p>` : ""}
    </div>
    ${duty.assessed ? stressTable(duty) : ""}`;
}

function clearingPanel(network, { trv_duties }) {
  const duties = trv_duties.toSorted((a, b) => b.clearing_probability - a.clearing_probability);
  const body =
    duties.length > 0
      ? duties.map((duty) => clearingDuty(network, duty))
      : empty("No device is known to have cleared it.");
  return panel("Clearing device and its TRV", body);
}

function evidence(network, drawing, incident) {
  const { location, events, alerts } = incident;
  const raised = alerts.length > 0 ? panel("Alerts", alertList(network, alerts)) : "";
  const reports =
    events.length > 0
      ? panel("What the meters reported", scrolling("Events", eventTable(network, events)), {
          aside: "voltages in pu",
        })
      : "";
  if (!location) return [reports, raised];
  if (twoEndedLine(network, location)) {
    return [panel("Located from both ends", paragraphs(location.notes.map(sentence))), raised];
  }
  return html`<div class="row">${candidatesPanel(drawing, location)} ${voltagesPanel(location)}</div>
    <div class="row">
      <div class="column">${clearingPanel(network, incident)} ${raised}</div>
      ${reports}
    </div>`;
}

export async function incidentPage(network, { name }) {
  const [drawing, incident] = await Promise.all([
    drawingOf(network),
    get(apiPath(network.id, "incidents", name)),
  ]);
  const { location } = incident;
  const title = location ? `Fault on ${location.candidates[0].line}` : "Incident with no location";
  const card = faultCard(network, drawing, incident, { title: location ? "Fault" : "Incident" });
  const finding = findingPanel(network, drawing, incident);
  const stage = drawing
    ? html`<div class="stage">
        <div class="column">${card} ${finding}</div>
        ${mapPanel({ drawing, network, incident, closeUp: true })}
      </div>`
    : html`<div class="stage no-map">${card} ${finding}</div>`;
  const body = html`${heading(title, incident.id)} ${stage} ${evidence(network, drawing, incident)}`;
  return { title, body };
}
