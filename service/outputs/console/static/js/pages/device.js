// One device: its verdict, the remedies, each standard fault's waveform, and the faults that it cleared.

import { get } from "../api.js";
import { recoveryChart } from "../charts/recovery.js";
import { fixed, kilometres, percent, sentence } from "../format.js";
import { html } from "../html.js";
import { t } from "../language.js";
import { empty, heading, link, moment, panel, paragraphs } from "../parts/blocks.js";
import { table } from "../parts/table.js";
import { margin, ratingText, stressTable, verdictBadge } from "../parts/trv.js";
import { viewPath } from "../routes.js";
import { DEVICE_KINDS } from "../terms.js";

const FAULTS = { terminal: t("Terminal fault"), "short-line": t("Short-line fault") };

function dutyPanel(duty, rating) {
  const remarks = [
    duty.line
      ? t(
          "The curve is for the place with the least margin: {line}, {distance} away. The current is the largest, at the device.",
          { line: duty.line, distance: kilometres(duty.distance_km) },
        )
      : "",
    ...duty.notes,
    duty.doubt ? sentence(duty.doubt) : "",
    duty.assumed.length > 0 ? t("Assumed: {values}.", { values: duty.assumed.join(", ") }) : "",
  ];
  const body = html`${stressTable(duty, rating.interrupting_ka)} ${recoveryChart(duty)}
    <p class="footnote">${remarks.join(" ")}</p>`;
  return panel(FAULTS[duty.fault], body, { aside: verdictBadge(duty) });
}

function clearingsPanel(network, clearings) {
  const columns = [
    [t("Time"), ({ incident, start }) => link(network, "incidents", incident, moment(network, start))],
    [t("Fault"), ({ fault_type }) => fault_type, "wide"],
    [t("Current"), ({ fault_ka }) => `${fixed(fault_ka, 2)} kA`, "number"],
    [t("Cleared it"), ({ clearing_probability }) => percent(clearing_probability), "number wide"],
    [t("Margin"), ({ margin_pct }) => margin(margin_pct), "number"],
    [t("Verdict"), (duty) => verdictBadge(duty.assessed ? duty : null)],
  ];
  return panel(t("Latest faults that it may have cleared"), table(columns, clearings, t("None so far.")));
}

export async function devicePage(network, { name }) {
  const study = await get(viewPath(network.id, "equipment", name));
  const device = network.deviceOf.get(name);
  const [result] = study.devices;
  const place = t("{kind} on line {line}", { kind: DEVICE_KINDS[device.kind], line: device.line });
  const detail = html`${place} ${device.rating ? `· ${ratingText(device)}` : ""} ${verdictBadge(result)}`;
  const body = html`${heading(name, detail)}
  ${result?.remedies ? panel(t("What would pass"), paragraphs(result.remedies.summary)) : ""}
  ${result ? "" : panel(t("TRV"), empty(`${t("Not assessed")}. ${study.not_assessed[0].reason}`))}
  ${result ? html`<div class="row">${study.duties.map((duty) => dutyPanel(duty, device.rating))}</div>` : ""}
  ${clearingsPanel(network, study.clearings)}
  ${result ? html`<p class="muted">${[...result.notes, study.note].join(" ")}</p>` : ""}`;
  return { title: name, body };
}
