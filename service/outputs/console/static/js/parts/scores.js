// Meters' states, impact factors and the locator's hit rate, as several pages show them.

import { day, fixed } from "../format.js";
import { html } from "../html.js";
import { t, tn } from "../language.js";
import { badge, bar, tile } from "./blocks.js";

const NEAR_LIMIT = 0.8;
const DAY_MS = 86_400_000;

export function impactTone(network, value) {
  if (value > network.impact.limit) return "bad";
  return value > NEAR_LIMIT * network.impact.limit ? "warn" : "";
}

export const worstFirst = (meters) =>
  meters.toSorted((a, b) => (b.impact_factor ?? -1) - (a.impact_factor ?? -1));

export function impactPeriod({ impact }) {
  return impact.current ? t("last 30 days") : t("30 days to {day}; no event since", { day: day(impact.day) });
}

export const impactColumns = (network) => [
  [t("Impact factor"), ({ impact_factor }) => html`<b>${fixed(impact_factor, 3)}</b>`, "number"],
  [
    t("Against {reference}", { reference: fixed(network.impact.limit, 1) }),
    ({ impact_factor: value }) =>
      value == null
        ? html`<span class="muted">${t("no base")}</span>`
        : bar(value / network.impact.limit, impactTone(network, value)),
    "fill",
  ],
];

/** `hits` of the findings, as a share. Unlike a probability, it may be 0% or 100%. */
export function hitTile(label, hits, { findings }, href) {
  if (findings === 0) return tile({ label, value: "–", detail: t("no crew finding recorded yet"), href });
  return tile({
    label,
    value: `${Math.round((100 * hits) / findings)}%`,
    detail: tn(findings, "{hits} of {count} crew finding", "{hits} of {count} crew findings", { hits }),
    href,
  });
}

/** A meter that sends only events raises no alert by its silence, but nor is it known to be well. */
export const isReporting = ({ silent, last_heard }) => !silent && Date.now() - new Date(last_heard) < DAY_MS;

export function meterBadge(meter) {
  if (meter.silent) return badge(t("Silent"), "warn");
  if (isReporting(meter)) return badge(t("Reporting"), "good");
  return badge(meter.last_heard ? t("Not heard in 24 h") : t("Not heard yet"));
}
