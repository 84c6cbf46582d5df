// PRODIST's grid of depth against duration, with the aggregates that fell in each cell.

import { duration, fixed, perUnit } from "../format.js";
import { html } from "../html.js";
import { t } from "../language.js";

/** `grid` is {durations_ms, rows: [{voltage_pu, cells: [{region, count}]}], regions: [{name, weight, count}]}. */
export function regionGrid({ durations_ms, rows, regions }) {
  const heaviest = Math.max(...regions.map(({ weight }) => weight));
  const tint = (name) =>
    `--weight: ${regions.find((region) => region.name === name).weight / (heaviest || 1)}`;
  const cell = ({ region, count }) =>
    html`<td class=${count > 0 ? "hit" : ""} .style=${tint(region)}>
      <small>${region}</small>${count || ""}
    </td>`;
  const line = (title, value) =>
    html`<tr>
      <th scope="row">${title}</th>
      ${regions.map((region) => html`<td>${value(region)}</td>`)}
    </tr>`;
  return html`<div class="padded">
    <table class="region-grid">
      <thead>
        <tr>
          <th scope="col">${t("Up to")}</th>
          ${durations_ms.map((ms) => html`<th scope="col">${duration(ms)}</th>`)}
        </tr>
      </thead>
      <tbody>
        ${rows.map(
          ({ voltage_pu, cells }) =>
            html`<tr>
              <th scope="row">${voltage_pu == null ? t("Swell") : perUnit(voltage_pu)}</th>
              ${cells.map(cell)}
            </tr>`,
        )}
      </tbody>
    </table>
    <table class="region-totals">
      ${line(t("Region"), ({ name }) => name)} ${line(t("Count"), ({ count }) => html`<b>${count}</b>`)}
      ${line(t("Weight"), ({ weight }) => fixed(weight, 2))}
    </table>
  </div>`;
}
