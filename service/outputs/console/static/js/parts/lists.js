// The tables that more than one page shows.

import { duration, fixed, kilometres, NONE, number, percent } from "../format.js";
import { html } from "../html.js";
import { t } from "../language.js";
import { pagePath } from "../routes.js";
import { faultName, OUTCOMES } from "../terms.js";
import { clearingDevices } from "./advice.js";
import { badge, link, meterLink, moment } from "./blocks.js";
import { hitBadge } from "./finding-form.js";
import { table } from "./table.js";

export const SAG_BELOW_PU = 0.9;
export const SWELL_ABOVE_PU = 1.1;

const OUTCOME_TONES = { sustained: "bad", temporary: "warn" };

const withChance = (name, probability) =>
  html`${name} ${probability == null ? "" : html`<span class="muted">${percent(probability)}</span>`}`;

function found(network, { finding }) {
  if (!finding) return NONE;
  const place = finding.nothing_found ? t("Nothing found") : html`${finding.line} ${hitBadge(finding)}`;
  return html`${place}
  ${finding.cause ? html`<span class="muted">${network.causes[finding.cause]}</span>` : ""}`;
}

export function incidentTable(
  network,
  incidents,
  { brief = false, whenEmpty = t("No incident so far.") } = {},
) {
  const whenLocated = (cell) => (incident) => (incident.location && cell(incident.location)) ?? NONE;
  const line = ({ candidates: [best] }) => withChance(best.line, best.probability);
  const device = (location) => {
    const [likeliest] = clearingDevices(location);
    return likeliest && withChance(html`<b>${likeliest.id}</b>`, likeliest.probability);
  };
  const where = ({ location }) => (location ? (device(location) ?? line(location)) : badge(t("Not located")));
  const columns = [
    [t("Time"), (incident) => link(network, "incidents", incident.id, moment(network, incident.start))],
    [t("Outcome"), ({ outcome }) => badge(OUTCOMES[outcome], OUTCOME_TONES[outcome])],
    [t("Feeder"), whenLocated(({ feeder }) => feeder), "wide"],
    [t("Device"), where, "text"],
  ];
  const details = [
    [t("Customers"), whenLocated(({ customers }) => number(customers)), "number wide"],
    [t("Likeliest line"), whenLocated(line), "wide"],
    [t("To patrol"), whenLocated(({ zone_km }) => kilometres(zone_km)), "number wide"],
    [t("Fault"), whenLocated(faultName), "wide"],
    [t("Crew found"), (incident) => found(network, incident), "text wide"],
  ];
  return table(brief ? columns : [...columns, ...details], incidents, whenEmpty);
}

function voltage({ voltage_pu }, phase) {
  if (phase === "A" && voltage_pu.worst != null)
    return html`<b>${fixed(voltage_pu.worst, 2)}</b> <span class="muted">${t("worst")}</span>`;
  const pu = voltage_pu[phase];
  const abnormal = pu != null && (pu < SAG_BELOW_PU || pu > SWELL_ABOVE_PU);
  return abnormal ? html`<b>${fixed(pu, 2)}</b>` : html`<span class="muted">${fixed(pu, 2)}</span>`;
}

export const eventPath = (network, { meter, start }) =>
  `${pagePath(network.id, "events", meter)}?${new URLSearchParams({ start })}`;

export function eventTable(network, events) {
  const lasted = ({ open, duration_ms }) =>
    html`${open ? badge(t("Going on"), "bad") : ""} ${duration(duration_ms)}`;
  const columns = [
    [t("Time"), (event) => html`<a href=${eventPath(network, event)}>${moment(network, event.start)}</a>`],
    [t("Meter"), (event) => meterLink(network, event.meter), "text"],
    ...[..."ABC"].map((phase) => [phase, (event) => voltage(event, phase), "number"]),
    [t("Duration"), lasted, "number"],
  ];
  return table(columns, events, t("No meter has reported an event yet."));
}
