// How a TRV verdict and its margins are shown.

import { fixed, number } from "../format.js";
import { html } from "../html.js";
import { t } from "../language.js";
import { badge } from "./blocks.js";
import { table } from "./table.js";

/** `verdict` has `superseded`, or is null where there is no rating to judge by. */
export function verdictBadge(verdict) {
  if (!verdict) return badge(t("Not assessed"));
  if (verdict.needs_study) {
    return badge(
      verdict.superseded ? t("Perhaps superseded: needs a study") : t("Perhaps within rating: needs a study"),
      "warn",
    );
  }
  return verdict.superseded ? badge(t("Superseded"), "bad") : badge(t("Within rating"), "good");
}

/** The standard's own names, such as T100, are the same in every language. */
export const dutyName = (duty) => ({ "short-line": t("short-line"), maker: t("maker's") })[duty] ?? duty;

export function margin(pct) {
  if (pct == null) return "–";
  const text = `${pct < 0 ? "−" : "+"}${fixed(Math.abs(pct), 1)}%`;
  return pct < 0 ? html`<b class="failure">${text}</b>` : text;
}

export function ratingText({ rating }) {
  if (!rating) return "–";
  const parts = [
    rating.voltage_kv && `${number(rating.voltage_kv)} kV`,
    rating.interrupting_ka && `${number(rating.interrupting_ka)} kA`,
  ];
  return parts.filter(Boolean).join(" · ") || t("maker's envelope");
}

/** A duty's peak, rate and current with their margins, and with their limits where it has its `envelope`. */
export function stressTable(duty, interruptingKa) {
  const { envelope } = duty;
  const stresses = (judged) => {
    const side = { supply: `${t("Supply side")} · `, line: `${t("Line side")} · ` }[judged.side] ?? "";
    const row = (name, key, pct) => ({
      name: side + name,
      value: judged[key],
      limit: judged.envelope?.[key],
      pct,
    });
    return [
      row(t("Peak, kV"), "peak_kv", judged.peak_margin_pct),
      row(t("Rate of rise, kV/µs"), "rrrv_kv_per_us", judged.rrrv_margin_pct),
    ];
  };
  const rows = [
    // The two sides of a short-line fault may be judged apart, each against its own envelope.
    ...(duty.sides?.length > 0 ? duty.sides : [duty]).flatMap(stresses),
    { name: t("Current, kA"), value: duty.fault_ka, limit: interruptingKa, pct: duty.current_margin_pct },
  ];
  const columns = [
    [t("Duty {duty}", { duty: dutyName(envelope?.duty ?? duty.duty) }), ({ name }) => name, "text"],
    [t("Value"), ({ value }) => fixed(value, 2), "number"],
    ...(envelope ? [[t("Limit"), ({ limit }) => fixed(limit, 2), "number"]] : []),
    [t("Margin"), ({ pct }) => margin(pct), "number"],
  ];
  return table(columns, rows);
}
