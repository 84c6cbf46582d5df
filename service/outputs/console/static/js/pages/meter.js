// One meter: a week of its voltage, and 30 days of its sags and swells.

import { get } from "../api.js";
import { impactChart } from "../charts/impact.js";
import { weekChart } from "../charts/phases.js";
import { toleranceChart } from "../charts/tolerance.js";
import { age, day, duration, fixed, localTime, NONE, number, perUnit } from "../format.js";
import { html } from "../html.js";
import { t } from "../language.js";
import { badge, empty, heading, moment, panel, scrolling, tile } from "../parts/blocks.js";
import { dayFilter } from "../parts/forms.js";
import { eventTable } from "../parts/lists.js";
import { regionGrid } from "../parts/region-grid.js";
import { impactTone, meterBadge } from "../parts/scores.js";
import { table } from "../parts/table.js";
import { viewPath } from "../routes.js";

const ROWS = 12;

function shareTile(label, { value_pct, limit_pct }, { valid, set_size }) {
  if (value_pct == null) return tile({ label, value: NONE, detail: t("no valid reading in these 7 days") });
  return tile({
    label,
    value: `${fixed(value_pct, 2)}%`,
    detail: t("limit {limit}%; {valid} of {all} values", {
      limit: number(limit_pct),
      valid: number(valid),
      all: number(set_size),
    }),
    tone: value_pct > limit_pct ? "bad" : "",
  });
}

function tiles(network, { impact_factor }, week, reading) {
  const voltages = reading && Object.values(reading.voltage_pu).map((pu) => fixed(pu, 2));
  const reference = fixed(network.impact.limit, 1);
  return html`<div class="tiles">
    ${tile({
      label: t("Latest reading, pu"),
      value: voltages?.join(" / ") || NONE,
      detail: reading
        ? `${Object.keys(reading.voltage_pu).join(" / ")} · ${age(reading.time)}`
        : t("it has sent none"),
    })}
    ${shareTile(t("DRP so far"), week.drp, week)} ${shareTile(t("DRC so far"), week.drc, week)}
    ${tile({
      label: t("Impact factor"),
      value: fixed(impact_factor, 3),
      detail:
        impact_factor == null
          ? t("PRODIST has no base for this voltage")
          : t("against a reference of {reference}", { reference }),
      tone: impactTone(network, impact_factor),
    })}
  </div>`;
}

function weekPanel(network, week) {
  const drawn = Object.keys(week.voltage_pu).length > 0;
  const body = drawn
    ? weekChart(week, network.timezone)
    : empty(t("The meter sent no reading in these 7 days."));
  return panel(t("Voltage against PRODIST's bands"), body, {
    aside: t("ten-minute values, 7 days to {day}", { day: day(week.day) }),
  });
}

function sarfiPanel({ sarfi }) {
  const figure = ([name, count]) =>
    html`<div>
      <dt>SARFI-${name}</dt>
      <dd>${number(count)}</dd>
    </div>`;
  return panel("SARFI", html`<dl class="padded sarfi">${sarfi.map(figure)}</dl>`, {
    aside: t("sags in 30 days below that percentage, or below that curve"),
  });
}

function aggregatesPanel(network, aggregates) {
  const columns = [
    [t("Time"), ({ start }) => moment(network, start)],
    [t("Class"), (each) => each.class],
    [t("Phases"), ({ phases }) => phases, "wide"],
    [t("Voltage"), ({ voltage_pu }) => perUnit(voltage_pu), "number"],
    [t("Duration"), ({ duration_ms }) => duration(duration_ms), "number"],
    [t("Region"), ({ region }) => badge(region)],
  ];
  const list = table(columns, aggregates.toReversed(), t("No sag or swell counts in these 30 days."));
  return panel(t("Aggregates"), scrolling(t("Aggregates"), list));
}

function about(network, meter) {
  const parts = [
    meter.name && meter.id,
    `${number(meter.nominal_kv)} kV`,
    meter.bus && t("bus {name}", { name: meter.bus }),
    meter.last_heard && t("last heard {time}", { time: localTime(meter.last_heard, network.timezone) }),
  ];
  return html`${parts.filter(Boolean).join(" · ")} ${meterBadge(meter)}`;
}

export async function meterPage(network, { name, query }) {
  const [path, chosen] = [viewPath(network.id, "meters", name), { day: query.get("day") }];
  const newest = { network: network.id, meter: name, order: "newest" };
  const month = await get(path, chosen);
  const [week, events, readings] = await Promise.all([
    get(`${path}/week`, chosen),
    get("/api/events", { ...newest, limit: ROWS }),
    get("/api/readings", { ...newest, limit: 1 }),
  ]);
  const meter = network.meterOf.get(name);
  const title = meter.name ?? t("Meter {name}", { name });
  const history =
    month.impact_factor == null
      ? empty(t("PRODIST has no base for this voltage"))
      : impactChart(month.history, network.impact.limit);
  const body = html`${heading(title, about(network, meter), dayFilter(t("30 days to"), "day", month.day))}
    ${tiles(network, month, week, readings.items[0])} ${weekPanel(network, week)} ${sarfiPanel(month)}
    <div class="row">
      ${panel(t("ITIC and SEMI F47"), toleranceChart(month.aggregates, month.curves, network.timezone))}
      ${panel(t("PRODIST regions"), regionGrid(month.grid), { aside: t("a stronger shade weighs more") })}
    </div>
    ${panel(t("Impact factor over time"), history)}
    <div class="row">
      ${aggregatesPanel(network, month.aggregates)}
      ${panel(t("Latest events"), eventTable(network, events.items), { aside: t("voltages in pu") })}
    </div>`;
  return { title, body };
}
