// How a TRV verdict and its margins are shown.

import { html } from "../html.js";
import { badge } from "./blocks.js";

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
