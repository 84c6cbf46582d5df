// A recovery voltage against the envelope that the device is rated for.

import { axis, chart, curve } from "./chart.js";

const points = ({ time_us, voltage_kv }) => time_us.map((x, index) => ({ x, y: voltage_kv[index] }));

function configure({ waveform, envelope, superseded }) {
  const describe = ({ dataset, raw }) => `${dataset.label}: ${raw.y.toFixed(1)} kV at ${raw.x.toFixed(1)} µs`;
  return {
    type: "scatter",
    data: {
      datasets: [
        curve("Recovery voltage", points(waveform), superseded ? "shade-4" : "accent", { borderWidth: 2 }),
        curve(`Envelope (${envelope.duty})`, points(envelope.outline), "text", { borderDash: [5, 4] }),
      ],
    },
    options: {
      interaction: { mode: "nearest", intersect: false },
      plugins: { tooltip: { callbacks: { label: describe } } },
      scales: {
        x: axis("Time after current zero (µs)", {
          bounds: "data",
          afterBuildTicks: (scale) => scale.ticks.pop(),
        }),
        y: axis("Voltage (kV)", { min: 0 }),
      },
    },
  };
}

export const recoveryChart = (duty) => chart("The recovery voltage and the rated envelope", configure, duty);
