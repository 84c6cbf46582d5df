// Quantities of phases A, B and C against time: an event's RMS trend and waveform, and a meter's week.

import { clockTime, day, fixed, isoTime, localTime, number } from "../format.js";
import { t } from "../language.js";
import { axis, chart, curve } from "./chart.js";

const HOUR_MS = 3_600_000;

/** One curve for each phase that has values, the first at `startMs`. A null leaves a gap. */
const phaseCurves = (byPhase, startMs, stepMs, options = {}) =>
  Object.entries(byPhase).map(([phase, values]) =>
    curve(
      phase === "worst" ? t("Worst phase") : t("Phase {phase}", { phase }),
      values.map((y, index) => ({ x: startMs + index * stepMs, y })),
      `phase-${phase === "worst" ? "a" : phase.toLowerCase()}`,
      { borderWidth: 1.5, ...options },
    ),
  );

const interaction = { mode: "index", intersect: false };

function configureEvent({ byPhase, startMs, stepMs, title }) {
  return {
    type: "line",
    data: { datasets: phaseCurves(byPhase, startMs, stepMs) },
    options: {
      interaction,
      plugins: { tooltip: { callbacks: { title: ([{ raw }]) => `${number(raw.x, 1)} ms` } } },
      scales: {
        x: axis(t("Time from the event's start (ms)"), {
          type: "linear",
          bounds: "data",
          ticks: { includeBounds: false },
        }),
        y: axis(title, { grace: "5%" }),
      },
    },
  };
}

/** `series` is an event's `rms` or `waveform`, and `quantity` its voltage_pu or current_a. */
export const eventChart = (event, series, quantity, title) =>
  chart(title, configureEvent, {
    byPhase: series[quantity],
    startMs: new Date(series.start) - new Date(event.start),
    stepMs: series.step_ms,
    title,
  });

function configureWeek({ start, step_ms, voltage_pu, bands, zone }) {
  const startMs = Date.parse(start);
  const hours = Math.round((Object.values(voltage_pu)[0].length * step_ms) / HOUR_MS);
  const endMs = startMs + hours * HOUR_MS;
  const edges = (label, range, tone) =>
    curve(
      label,
      range.flatMap((y) => [
        { x: startMs, y },
        { x: endMs, y },
        { x: endMs, y: null },
      ]),
      tone,
      { borderDash: [5, 4], borderWidth: 1.25, isBand: true },
    );
  // A meter that reports less often than every ten minutes has gaps between all its values.
  const lone = ({ dataIndex, dataset: { data } }) =>
    data[dataIndex - 1]?.y == null && data[dataIndex + 1]?.y == null ? 2 : 0;
  const midnights = Array.from({ length: hours }, (_, hour) => startMs + hour * HOUR_MS).filter(
    (time) => clockTime(time, zone) === "00:00",
  );
  return {
    type: "line",
    data: {
      datasets: [
        ...phaseCurves(voltage_pu, startMs, step_ms, { pointRadius: lone }),
        edges(t("Adequate limits"), bands.adequate_pu, "warn"),
        edges(t("Critical limits"), bands.precarious_pu, "shade-4"),
      ],
    },
    options: {
      interaction: { mode: "nearest", axis: "x", intersect: false },
      plugins: {
        tooltip: {
          filter: ({ dataset }) => !dataset.isBand,
          callbacks: {
            title: ([item]) => item && localTime(item.raw.x, zone),
            label: ({ dataset, raw }) => `${dataset.label}: ${fixed(raw.y, 3)} pu`,
          },
        },
      },
      scales: {
        x: {
          type: "linear",
          min: startMs,
          max: endMs,
          afterBuildTicks: (scale) => (scale.ticks = midnights.map((value) => ({ value }))),
          ticks: { maxRotation: 0, callback: (time) => day(isoTime(time, zone).slice(0, 10)) },
        },
        y: axis(t("Voltage (pu)"), { grace: "8%" }),
      },
    },
  };
}

export const weekChart = (week, zone) =>
  chart(t("Ten-minute voltages against PRODIST's bands"), configureWeek, { ...week, zone });
