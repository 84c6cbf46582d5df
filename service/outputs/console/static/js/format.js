// Numbers and times in the forms of the page's language.

import { language, t, tn } from "./language.js";

export const NONE = "–";

const orNone =
  (format) =>
  (value, ...rest) =>
    value == null ? NONE : format(value, ...rest);

const formats = new Map();

/** Making a format takes far longer than using it. */
function formatOf(Kind, locale, options) {
  const key = JSON.stringify([locale, options]);
  if (!formats.has(key)) formats.set(key, new Kind(locale, options));
  return formats.get(key);
}

const digits = (value, minimumFractionDigits, maximumFractionDigits) =>
  formatOf(Intl.NumberFormat, language, { minimumFractionDigits, maximumFractionDigits }).format(value);

export const fixed = orNone((value, decimals) => digits(value, decimals, decimals));
/** With no trailing zeros. */
export const number = orNone((value, decimals = 3) => digits(value, 0, decimals));
export const perUnit = orNone((value) => `${fixed(value, 2)} pu`);
export const kilometres = orNone((km) =>
  km < 0.9995 ? `${fixed(km * 1000, 0)}\u00a0m` : `${fixed(km, 1)}\u00a0km`,
);
export const amperes = orNone((a) => (a < 999.5 ? `${fixed(a, 0)}\u00a0A` : `${fixed(a / 1000, 1)}\u00a0kA`));

/** Never 0% or 100%: the locator is not that sure. */
export const percent = orNone((probability) => {
  if (probability < 0.01) return "<1%";
  return probability > 0.99 ? ">99%" : `${Math.round(probability * 100)}%`;
});

export const duration = orNone((ms) => {
  if (ms < 999.5) return `${Math.round(ms)} ms`;
  if (ms < 60_000) return `${number(ms / 1000, 2)} s`;
  return ms < 3_600_000 ? `${number(ms / 60_000, 1)} min` : `${number(ms / 3_600_000, 1)} h`;
});

/** 2026-03-01 14:05:09 in a zone, whatever the browser's own. Swedish is the locale that writes it so. */
export const isoTime = (time, timeZone) =>
  formatOf(Intl.DateTimeFormat, "sv-SE", { timeZone, dateStyle: "short", timeStyle: "medium" }).format(
    new Date(time),
  );

/** From 2026-03-01. */
export function day(isoDay) {
  const [year, month, dayOfMonth] = isoDay.split("-");
  return t("{year}-{month}-{day}", { year, month, day: dayOfMonth });
}

export const localTime = orNone((time, timeZone) => isoTime(time, timeZone).replace(/^\S+/, day));

export const clockTime = (time, timeZone) => isoTime(time, timeZone).slice(11, 16);

export const age = orNone((time) => {
  const minutes = Math.floor((Date.now() - new Date(time)) / 60_000);
  if (minutes < -1) return t("ahead of this clock");
  if (minutes < 1) return t("just now");
  if (minutes < 60) return t("{minutes} min ago", { minutes });
  if (minutes < 48 * 60) return t("{hours} h ago", { hours: Math.floor(minutes / 60) });
  return tn(Math.floor(minutes / 1440), "{count} day ago", "{count} days ago");
});

/** A name or a key at the start, such as b1_us_per_km, keeps its case. */
export const sentence = (text) =>
  text.replace(/^\p{Ll}(?=\p{Ll}*[ ,:])/u, (first) => first.toUpperCase()).replace(/\.?$/, ".");
