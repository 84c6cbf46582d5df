// One device: its verdict, the remedies, each standard fault's waveform, and the faults that it cleared.

import { get } from "../api.js";
import { recoveryChart } from "../charts/recovery.js";
import { fixed, kilometres, percent, sentence } from "../format.js";
import { html } from "../html.js";
import { empty, facts, heading, link, moment, panel } from "../parts/blocks.js";
import { table } from "../parts/table.js";
import { margin, ratingText, verdictBadge } from "../parts/trv.js";
import { viewPath } from "../routes.js";

const FAULTS = { terminal: "Terminal fault", "short-line": "Short-line fault" };

function dutyPanel(duty, verdict) {
  const against = (value, limit, digits, unit, pct) =>
    html`${fixed(value, digits)} of ${fixed(limit, digits)} ${unit} · ${margin(pct)}`;
  const remarks = [...duty.notes, duty.assumed.length > 0 ? `Assumed: ${duty.assumed.join(", ")}.` : ""];
  const body = html`<div class="padded">
      <p>${sentence(verdict)}</p>
      ${facts([
        ["Peak", against(duty.peak_kv, duty.envelope.peak_kv, 1, "kV", duty.peak_margin_pct)],
        [
          "Rate of rise",
          against(duty.rrrv_kv_per_us, duty.envelope.rrrv_kv_per_us, 2, "kV/µs", duty.rrrv_margin_pct),
        ],
        ["Current", html`${fixed(duty.fault_ka, 2)} kA · ${margin(duty.current_margin_pct)}`],
        ["Worst place", duty.line && `${duty.line}, ${kilometres(duty.distance_km)} away`],
      ])}
    </div>
    ${recoveryChart(duty)}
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
  const paragraphs = (texts) => html`<div class="padded">${texts.map((text) => html`<p>${text}</p>`)}</div>`;
  const body = html`${heading(name, detail)}
  ${result?.remedies ? panel("What would pass", paragraphs(result.remedies.summary)) : ""}
  ${result ? "" : panel("TRV", empty(`Not assessed. ${study.not_assessed[0].reason}`))}
  ${result ? html`<div class="row">${study.duties.map((duty, index) => dutyPanel(duty, study.verdicts[index]))}</div>` : ""}
  ${clearingsPanel(network, study.clearings)}
  ${result ? html`<p class="muted">${[...result.notes, study.note].join(" ")}</p>` : ""}`;
  return { title: name, body };
}
