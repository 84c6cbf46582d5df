// One device: its verdict, the remedies, each standard fault's waveform, and the faults that it cleared.

import { get } from "../api.js";
import { recoveryChart } from "../charts/recovery.js";
import { fixed, kilometres, percent, sentence } from "../format.js";
import { html } from "../html.js";
import { empty, heading, link, moment, panel, paragraphs } from "../parts/blocks.js";
import { table } from "../parts/table.js";
import { margin, ratingText, stressTable, verdictBadge } from "../parts/trv.js";
import { viewPath } from "../routes.js";

const FAULTS = { terminal: "Terminal fault", "short-line": "Short-line fault" };

function dutyPanel(duty, rating) {
  const remarks = [
    duty.line
      ? `Each value is the worst over distance. The curve is for the least margin: ${duty.line}, ${kilometres(duty.distance_km)} away.`
      : "",
    ...duty.notes,
    duty.assumed.length > 0 ? `Assumed: ${duty.assumed.join(", ")}.` : "",
  ];
  const body = html`${stressTable(duty, rating.interrupting_ka)} ${recoveryChart(duty)}
    <p class="footnote">${remarks.join(" ")}</p>`;
  return panel(FAULTS[duty.fault], body, { aside: verdictBadge(duty) });
}

function clearingsPanel(network, clearings) {
  const columns = [
    ["Time", ({ incident, start }) => link(network, "incidents", incident, moment(network, start))],
    ["Fault", ({ fault_type }) => fault_type, "wide"],
    ["Current", ({ fault_ka }) => `${fixed(fault_ka, 2)} kA`, "number"],
    ["Cleared it", ({ clearing_probability }) => percent(clearing_probability), "number wide"],
    ["Margin", ({ margin_pct }) => margin(margin_pct), "number"],
    ["Verdict", (duty) => verdictBadge(duty.assessed ? duty : null)],
  ];
  return panel("Latest faults that it may have cleared", table(columns, clearings, "None so far."));
}

export async function devicePage(network, { name }) {
  const study = await get(viewPath(network.id, "equipment", name));
  const device = network.devices.find(({ id }) => id === name);
  const [result] = study.devices;
  const rated = device.rating ? `, rated ${ratingText(device)}` : "";
  const detail = html`${sentence(`${device.kind} on line ${device.line}${rated}`)} ${verdictBadge(result)}`;
  const body = html`${heading(name, detail)}
  ${result?.remedies ? panel("What would pass", paragraphs(result.remedies.summary)) : ""}
  ${result ? "" : panel("TRV", empty(`Not assessed. ${study.not_assessed[0].reason}`))}
  ${result ? html`<div class="row">${study.duties.map((duty) => dutyPanel(duty, device.rating))}</div>` : ""}
  ${clearingsPanel(network, study.clearings)}
  ${result ? html`<p class="muted">${[...result.notes, study.note].join(" ")}</p>` : ""}`;
  return { title: name, body };
}
