// One meter over 30 days: tolerance curves, PRODIST's grid, and the impact factor.

import { get } from "../api.js";
import { impactChart } from "../charts/impact.js";
import { toleranceChart } from "../charts/tolerance.js";
import { age, duration, fixed, localTime, perUnit } from "../format.js";
import { html } from "../html.js";
import { badge, empty, heading, moment, panel, scrolling, tile } from "../parts/blocks.js";
import { eventTable } from "../parts/lists.js";
import { regionGrid } from "../parts/region-grid.js";
import { impactTone, meterBadge } from "../parts/scores.js";
import { table } from "../parts/table.js";
import { navigate, viewPath, withQuery } from "../routes.js";

const ROWS = 12;
const NO_BASE = "PRODIST has no base for this voltage";

function tiles(network, meter, { impact_factor, aggregates }, reading) {
  const outside = (key) => aggregates.filter((each) => each[key]).length;
  const voltages = reading && Object.values(reading.voltage_pu).map((pu) => fixed(pu, 2));
  return html`<div class="tiles">
    ${tile({
      label: "Impact factor",
      value: fixed(impact_factor, 3),
      detail: impact_factor == null ? NO_BASE : `against a reference of ${fixed(network.impact.limit, 1)}`,
      tone: impactTone(network, impact_factor),
    })}
    ${tile({ label: "Aggregates", value: aggregates.length, detail: `${outside("outside_itic")} outside ITIC, ${outside("outside_semi_f47")} outside SEMI F47` })}
    ${tile({
      label: "Latest reading, pu",
      value: voltages?.join(" / ") || "–",
      detail: reading
        ? `${Object.keys(reading.voltage_pu).join(" / ")} · ${age(reading.time)}`
        : "it has sent none",
    })}
    ${tile({
      label: "Last heard",
      value: age(meter.last_heard),
      detail: meter.last_heard ? localTime(meter.last_heard, network.timezone) : "no message so far",
      tone: meter.silent ? "warn" : "",
    })}
  </div>`;
}

function aggregatesPanel(network, aggregates) {
  const columns = [
    ["Time", ({ start }) => moment(network, start)],
    ["Class", (each) => each.class],
    ["Phases", ({ phases }) => phases, "wide"],
    ["Voltage", ({ voltage_pu }) => perUnit(voltage_pu), "number"],
    ["Duration", ({ duration_ms }) => duration(duration_ms), "number"],
    ["Region", ({ region }) => badge(region)],
  ];
  const list = table(columns, aggregates.toReversed(), "No sag or swell counts in these 30 days.");
  return panel("Aggregates", scrolling("Aggregates", list));
}

export async function meterPage(network, { name, query }) {
  const month = await get(viewPath(network.id, "meters", name), { day: query.get("day") });
  const newest = { network: network.id, meter: name, order: "newest" };
  const [events, readings] = await Promise.all([
    get("/api/events", { ...newest, limit: ROWS }),
    get("/api/readings", { ...newest, limit: 1 }),
  ]);
  const meter = network.meters.find(({ id }) => id === name);
  const chooseDay = ({ target }) => target.checkValidity() && navigate(withQuery({ day: target.value }));
  const period = html`<label>
    30 days to
    <input type="date" min="2000-01-01" max="2200-01-01" .value=${month.day} @change=${chooseDay} />
  </label>`;
  const place = html`${meter.nominal_kv} kV ${meter.bus ? `at bus ${meter.bus}` : ""} ${meterBadge(meter)}`;
  const history =
    month.impact_factor == null
      ? empty(`${NO_BASE}, so it only has counts.`)
      : impactChart(month.history, network.impact.limit);
  const body = html`${heading(`Meter ${name}`, place, period)}
    ${tiles(network, meter, month, readings.items[0])}
    <div class="row">
      ${panel("ITIC and SEMI F47", toleranceChart(month.aggregates, month.curves, network.timezone))}
      ${panel("PRODIST regions", regionGrid(month.grid), { aside: "a stronger shade weighs more" })}
    </div>
    ${panel("Impact factor over time", history)}
    <div class="row">
      ${aggregatesPanel(network, month.aggregates)}
      ${panel("Latest events", eventTable(network, events.items), { aside: "voltages in pu" })}
    </div>`;
  return { title: `Meter ${name}`, body };
}
