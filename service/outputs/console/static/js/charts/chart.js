// A Chart.js chart inside a template, in the console's colours. It is redrawn only when its data changes.

import "../../vendor/chart.js/chart.umd.min.js";
import { html } from "../html.js";
import { language } from "../language.js";
import { colour, currentTheme } from "../theme.js";

const { Chart } = globalThis;

Object.assign(Chart.defaults, { animation: false, maintainAspectRatio: false, locale: language });
Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
Chart.defaults.plugins.legend.position = "bottom";
Object.assign(Chart.defaults.plugins.legend.labels, { usePointStyle: true, boxHeight: 8, padding: 16 });

class ChartView extends HTMLElement {
  #source;
  #drawn;
  #chart;

  set source(source) {
    this.#source = source;
    if (this.isConnected) this.connectedCallback();
  }

  connectedCallback() {
    const { configure, data } = this.#source;
    const wanted = JSON.stringify([currentTheme(), data]);
    if (wanted === this.#drawn) return;
    this.disconnectedCallback();
    this.#drawn = wanted;
    Chart.defaults.color = colour("muted");
    Chart.defaults.borderColor = Chart.defaults.scale.grid.color = colour("rule");
    this.replaceChildren(document.createElement("canvas"));
    this.#chart = new Chart(this.firstChild, configure(data));
  }

  disconnectedCallback() {
    this.#chart?.destroy();
    this.#chart = this.#drawn = undefined;
  }
}

customElements.define("chart-view", ChartView);

/** `configure(data)` gives the Chart.js configuration. */
export const chart = (description, configure, data) =>
  html`<chart-view role="img" aria-label=${description} .source=${{ configure, data }}></chart-view>`;

export const axis = (text, options = {}) => ({ title: { display: true, text }, ...options });

export const curve = (label, data, tone, options = {}) => ({
  type: "line",
  label,
  data,
  borderColor: colour(tone),
  backgroundColor: colour(tone),
  borderWidth: 1.75,
  pointRadius: 0,
  pointStyle: "line",
  ...options,
});
