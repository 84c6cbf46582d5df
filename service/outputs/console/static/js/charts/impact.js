// A meter's impact factor day by day, against its reference.

import { day } from "../format.js";
import { t } from "../language.js";
import { axis, chart, curve } from "./chart.js";

function configure({ history, limit }) {
  const values = history.map(({ value }) => value);
  return {
    type: "line",
    data: {
      labels: history.map((each) => day(each.day)),
      datasets: [
        curve(t("Impact factor"), values, "accent", {
          stepped: "middle",
          borderWidth: 2.25,
          clip: false,
          pointRadius: values.map((_, index) => (index === values.length - 1 ? 4 : 0)),
          pointStyle: "circle",
        }),
        curve(
          t("Reference"),
          values.map(() => limit),
          "shade-4",
          { borderDash: [5, 4] },
        ),
      ],
    },
    options: {
      interaction: { mode: "index", intersect: false },
      layout: { padding: { right: 6 } },
      scales: {
        x: { grid: { display: false }, ticks: { maxTicksLimit: 7, maxRotation: 0, autoSkipPadding: 24 } },
        y: axis(t("For the 30 days to each day"), { min: 0, suggestedMax: 1.2 * limit }),
      },
    },
  };
}

export const impactChart = (history, limit) =>
  chart(t("Impact factor by day, against its reference"), configure, { history, limit });
