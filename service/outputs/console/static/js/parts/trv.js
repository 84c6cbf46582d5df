// How a TRV verdict and its margins are shown.

import { fixed } from "../format.js";
import { html } from "../html.js";
import { badge } from "./blocks.js";
import { table } from "./table.js";

/** `verdict` has `superseded`, or is null where there is no rating to judge by. */
export function verdictBadge(verdict) {
  if (!verdict) return badge("Not assessed");
  return verdict.superseded ? badge("Superseded", "bad") : badge("Within rating", "good");
}

export function margin(pct) {
  if (pct == null) return "–";
  const text = `${pct < 0 ? "−" : "+"}${Math.abs(pct).toFixed(1)}%`;
  return pct < 0 ? html`<b class="failure">${text}</b>` : text;
}

export function ratingText({ rating }) {
  if (!rating) return "–";
  const parts = [
    rating.voltage_kv && `${rating.voltage_kv} kV`,
    rating.interrupting_ka && `${rating.interrupting_ka} kA`,
  ];
  return parts.filter(Boolean).join(", ") || "maker's envelope";
}

/** A duty's peak, rate and current with their margins, and with their limits where it has its `envelope`. */
export function stressTable(duty, interruptingKa) {
  const { envelope } = duty;
  const rows = [
    { name: "Peak, kV", value: duty.peak_kv, limit: envelope?.peak_kv, pct: duty.peak_margin_pct },
    {
      name: "Rate of rise, kV/µs",
      value: duty.rrrv_kv_per_us,
      limit: envelope?.rrrv_kv_per_us,
      pct: duty.rrrv_margin_pct,
    },
    { name: "Current, kA", value: duty.fault_ka, limit: interruptingKa, pct: duty.current_margin_pct },
  ];
  const columns = [
    [`Duty ${envelope?.duty ?? duty.duty}`, ({ name }) => name],
    ["Value", ({ value }) => fixed(value, 2), "number"],
    ...(envelope ? [["Limit", ({ limit }) => fixed(limit, 2), "number"]] : []),
    ["Margin", ({ pct }) => margin(pct), "number"],
  ];
  return table(columns, rows);
}
