// A recovery voltage against the envelope that the device is rated for.

import { fixed } from "../format.js";
import { t } from "../language.js";
import { dutyName } from "../parts/trv.js";
import { axis, chart, curve } from "./chart.js";

const points = ({ time_us, voltage_kv }) => time_us.map((x, index) => ({ x, y: voltage_kv[index] }));

function configure({ waveform, envelope, superseded }) {
  const describe = ({ dataset, raw }) => `${dataset.label}: ${fixed(raw.y, 1)} kV, ${fixed(raw.x, 1)} µs`;
  return {
    type: "scatter",
    data: {
      datasets: [
        curve(t("Recovery voltage"), points(waveform), superseded ? "shade-4" : "accent", { borderWidth: 2 }),
        curve(t("Envelope ({duty})", { duty: dutyName(envelope.duty) }), points(envelope.outline), "text", {
          borderDash: [5, 4],
        }),
      ],
    },
    options: {
      interaction: { mode: "nearest", intersect: false },
      plugins: { tooltip: { callbacks: { label: describe } } },
      scales: {
        x: axis(t("Time after current zero (µs)"), {
          bounds: "data",
          afterBuildTicks: (scale) => scale.ticks.pop(),
        }),
        y: axis(t("Voltage (kV)"), { min: 0 }),
      },
    },
  };
}

export const recoveryChart = (duty) =>
  chart(t("The recovery voltage and the rated envelope"), configure, duty);
