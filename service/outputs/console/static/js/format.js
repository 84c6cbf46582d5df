// Numbers, times and codes as an operator reads them.

const NONE = "–";

const orNone =
  (format) =>
  (value, ...rest) =>
    value == null ? NONE : format(value, ...rest);

export const fixed = orNone((value, digits) => value.toFixed(digits));
export const perUnit = orNone((value) => `${value.toFixed(2)} pu`);
export const kilometres = orNone((km) =>
  km < 0.9995 ? `${Math.round(km * 1000)}\u00a0m` : `${km.toFixed(1)}\u00a0km`,
);
export const amperes = orNone((a) =>
  a < 999.5 ? `${Math.round(a)}\u00a0A` : `${(a / 1000).toFixed(1)}\u00a0kA`,
);

/** Never 0% or 100%: the locator is not that sure. */
export const percent = orNone((probability) => {
  if (probability < 0.01) return "<1%";
  return probability > 0.99 ? ">99%" : `${Math.round(probability * 100)}%`;
});

export const duration = orNone((ms) => {
  if (ms < 999.5) return `${Math.round(ms)} ms`;
  if (ms < 60_000) return `${+(ms / 1000).toFixed(2)} s`;
  return ms < 3_600_000 ? `${+(ms / 60_000).toFixed(1)} min` : `${+(ms / 3_600_000).toFixed(1)} h`;
});

export const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

const clocks = new Map();

/** 2026-03-01 14:05:09 in a zone, whatever the browser's own. Swedish is the locale that writes it so. */
export const localTime = orNone((time, timeZone) => {
  if (!clocks.has(timeZone)) {
    clocks.set(
      timeZone,
      new Intl.DateTimeFormat("sv-SE", { timeZone, dateStyle: "short", timeStyle: "medium" }),
    );
  }
  return clocks.get(timeZone).format(new Date(time));
});

export const age = orNone((time) => {
  const minutes = Math.floor((Date.now() - new Date(time)) / 60_000);
  if (minutes < -1) return "ahead of this clock";
  if (minutes < 1) return "just now";
  if (minutes < 60) return `${minutes} min ago`;
  return minutes < 48 * 60
    ? `${Math.floor(minutes / 60)} h ago`
    : `${count(Math.floor(minutes / 1440), "day")} ago`;
});

export function faultName({ fault_type, phases }) {
  const named = [...phases].join("–");
  const names = {
    LG: `Phase ${named} to ground`,
    LL: `Phases ${named}`,
    LLG: `Phases ${named} to ground`,
    LLL: "Three-phase",
  };
  return names[fault_type] ?? fault_type;
}

/** A name or a key at the start, such as b1_us_per_km, keeps its case. */
export const sentence = (text) =>
  text.replace(/^[a-z](?=[a-z]*[ ,:])/, (first) => first.toUpperCase()).replace(/\.?$/, ".");
