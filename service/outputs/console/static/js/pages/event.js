// One event of one meter, with its RMS trend and its waveform where the meter sent them.

import { get } from "../api.js";
import { eventChart } from "../charts/phases.js";
import { html } from "../html.js";
import { t } from "../language.js";
import { empty, heading, meterLink, moment, panel } from "../parts/blocks.js";
import { eventTable } from "../parts/lists.js";
import { apiPath } from "../routes.js";
import { meterName } from "../terms.js";

function seriesPanel(title, events, key, whenNone) {
  const charts = events
    .filter((event) => event[key])
    .flatMap((event) => [
      eventChart(event, event[key], "voltage_pu", t("Voltage (pu)")),
      event[key].current_a ? eventChart(event, event[key], "current_a", t("Current (A)")) : "",
    ]);
  return panel(title, charts.length > 0 ? charts : empty(whenNone));
}

export async function eventPage(network, { name, query }) {
  // A meter may send one message for each phase, all with the same start.
  const { items: events } = await get(apiPath(network.id, "events", name), { start: query.get("start") });
  const title = t("Event at {meter}", { meter: meterName(network, name) });
  const body = html`${heading(title, html`${moment(network, events[0].start)} · ${meterLink(network, name)}`)}
  ${panel(t("What the meter reported"), eventTable(network, events), { aside: t("voltages in pu") })}
  ${seriesPanel(t("RMS trend"), events, "rms", t("The meter sent no RMS trend with this event."))}
  ${seriesPanel(t("Waveform"), events, "waveform", t("The meter sent no waveform with this event."))}`;
  return { title, body };
}
