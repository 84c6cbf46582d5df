// A meter's aggregates against the ITIC and SEMI F47 curves.

import { duration, localTime, perUnit } from "../format.js";
import { t } from "../language.js";
import { colour } from "../theme.js";
import { axis, chart, curve } from "./chart.js";

const TICKS_MS = [10, 100, 1000, 10_000, 60_000, 180_000];

const corners = (outline) => outline.map(([x, y]) => ({ x, y }));

function configure({ aggregates, curves, zone }) {
  const dots = (label, tone, pointStyle, outside) => ({
    label,
    pointStyle,
    data: aggregates
      .filter((each) => each.outside_itic === outside)
      .map((each) => ({ x: each.duration_ms, y: each.voltage_pu, start: each.start })),
    backgroundColor: colour(tone),
    borderColor: colour("panel"),
    pointRadius: outside ? 6 : 4.5,
    clip: false,
  });
  const describe = ({ raw }) => `${perUnit(raw.y)}, ${duration(raw.x)}, ${localTime(raw.start, zone)}`;
  const gap = { x: NaN, y: NaN };
  return {
    type: "scatter",
    data: {
      datasets: [
        dots(t("Within ITIC"), "accent", "circle", false),
        dots(t("Outside ITIC"), "shade-4", "triangle", true),
        curve("ITIC", [...corners(curves.itic_lower), gap, ...corners(curves.itic_upper)], "text"),
        curve("SEMI F47", corners(curves.semi_f47), "warn", { borderDash: [5, 4] }),
      ],
    },
    options: {
      plugins: { tooltip: { filter: ({ raw }) => raw.start, callbacks: { label: describe } } },
      scales: {
        x: axis(t("Duration"), {
          type: "logarithmic",
          min: TICKS_MS[0],
          max: TICKS_MS.at(-1),
          afterBuildTicks: (scale) => (scale.ticks = TICKS_MS.map((value) => ({ value }))),
          ticks: { callback: (value) => duration(value) },
        }),
        y: axis(t("Voltage (pu)"), { min: 0, suggestedMax: 1.4 }),
      },
    },
  };
}

export const toleranceChart = (aggregates, curves, zone) =>
  chart(t("Depth and duration of each aggregate, with the ITIC and SEMI F47 curves"), configure, {
    aggregates,
    curves,
    zone,
  });
