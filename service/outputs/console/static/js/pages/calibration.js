// What the faults have taught about the meters' clocks, the model and the relays, and how surely.

import { get } from "../api.js";
import { fixed, localTime, NONE } from "../format.js";
import { html } from "../html.js";
import { t, tn } from "../language.js";
import { badge, deviceLink, heading, meterLink, moment, panel } from "../parts/blocks.js";
import { table } from "../parts/table.js";
import { apiPath } from "../routes.js";

const STATES = {
  unknown: [t("Not known yet"), ""],
  unconfirmed: [t("Unconfirmed"), "warn"],
  in_step: [t("In step"), "good"],
  off: [t("Off|clock"), "warn"],
  agrees: [t("Agrees"), "good"],
  differs: [t("Differs"), "warn"],
};

const STATE = [t("State"), ({ state }) => badge(...STATES[state])];
const MEANING = [t("What it means"), ({ text }) => text, "text"];

function withSpread(value, spread, scale, decimals) {
  if (value == null) return NONE;
  const signed = (value > 0 ? "+" : "") + fixed(value * scale, decimals);
  return spread == null ? signed : `${signed} ± ${fixed(spread * scale, decimals)}`;
}

const seconds = (key, spreadKey) => (row) => withSpread(row[key], row[spreadKey], 0.001, 3);

function modelPanel(network, { model, faults, findings, learned }) {
  const rows = table(
    [
      [t("Quantity"), ({ title }) => html`<b>${title}</b>`, "text"],
      STATE,
      [t("Error, %"), ({ error, spread }) => withSpread(error, spread, 100, 1), "number"],
      MEANING,
    ],
    model,
    t("This site has no model with a meter on it, so only clocks are learned."),
  );
  const sources = [
    tn(faults, "from {count} fault", "from {count} faults"),
    tn(findings, "{count} finding by a crew", "{count} findings by crews"),
    localTime(learned, network.timezone),
  ];
  return panel(t("Network model"), rows, { aside: learned ? sources.join(" · ") : "" });
}

export async function calibrationPage(network) {
  const learned = await get(apiPath(network.id, "calibration"));
  const clocks = table(
    [
      [t("Meter"), ({ meter }) => html`<b>${meterLink(network, meter)}</b>`],
      STATE,
      [t("Offset, s"), seconds("offset_ms", "spread_ms"), "number"],
      [t("Drift, s a day"), seconds("drift_ms_per_day", "drift_spread_ms_per_day"), "number wide"],
      [t("Checked"), ({ checked }) => moment(network, checked), "wide"],
      MEANING,
    ],
    learned.clocks,
    t("The site file lists no meter."),
  );
  const relays = table(
    [
      [t("Device"), ({ device }) => html`<b>${deviceLink(network, device)}</b>`],
      STATE,
      [t("Faults timed"), ({ faults }) => faults, "number"],
      MEANING,
    ],
    learned.relays,
  );
  const detail = t(
    "What the faults so far have taught. Locations allow for all of it already. Each ± is one standard deviation.",
  );
  const body = html`${heading(t("Calibration"), detail)} ${modelPanel(network, learned)}
  ${learned.relays.length > 0 ? panel(t("Relays"), relays) : ""} ${panel(t("Clocks"), clocks)}`;
  return { title: t("Calibration"), body };
}
