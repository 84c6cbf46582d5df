// Each meter's voltages in a fault, beside those that the likeliest location would give.

import { fixed } from "../format.js";
import { t } from "../language.js";
import { colour } from "../theme.js";
import { axis, chart } from "./chart.js";

const MAX_METERS = 12;

/** The meters that the fault disturbs most, in the order given. */
function mostDisturbed(checks) {
  const swing = (check) => Math.max(Math.abs(1 - check.expected_pu), Math.abs(1 - (check.measured_pu ?? 1)));
  const ranked = new Set(checks.toSorted((a, b) => swing(b) - swing(a)).map(({ meter }) => meter));
  const kept = [...ranked].slice(0, MAX_METERS);
  return checks.filter(({ meter }) => kept.includes(meter));
}

function configure(checks) {
  const meters = [...new Set(checks.map(({ meter }) => meter))];
  const points = (key) =>
    checks
      .filter((check) => check[key] != null)
      .map((check) => ({
        x: meters.indexOf(check.meter) + ("ABC".indexOf(check.phase) - 1) / 5,
        y: check[key],
        check,
      }));
  const describe = ({ raw: { check, y }, dataset }) =>
    `${dataset.label}, ${check.meter} ${check.phase}: ${fixed(y, 3)} pu`;
  return {
    type: "scatter",
    data: {
      datasets: [
        {
          label: t("Measured"),
          data: points("measured_pu"),
          backgroundColor: colour("accent"),
          borderWidth: 0,
          pointRadius: 3.5,
        },
        {
          label: t("Expected"),
          data: points("expected_pu"),
          backgroundColor: "transparent",
          borderColor: colour("muted"),
          borderWidth: 1.25,
          pointRadius: 6.5,
        },
      ],
    },
    options: {
      plugins: { tooltip: { callbacks: { label: describe } } },
      scales: {
        x: axis(t("Phases A, B and C of each meter; a ring alone had no report"), {
          min: -0.5,
          max: meters.length - 0.5,
          afterBuildTicks: (scale) => (scale.ticks = meters.map((_, value) => ({ value }))),
          ticks: { autoSkip: false, callback: (value) => meters[value] },
          grid: { display: false },
        }),
        y: axis(t("Voltage (pu)"), { grace: "5%" }),
      },
    },
  };
}

export const voltageChart = (checks) =>
  chart(t("Measured and expected voltage of each meter and phase"), configure, mostDisturbed(checks));
