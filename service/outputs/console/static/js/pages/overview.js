// The first page: the latest fault, what to do about it, and the state of the rest.

import { get } from "../api.js";
import { count, fixed } from "../format.js";
import { html } from "../html.js";
import { drawingOf } from "../map/drawings.js";
import { link, panel, tile } from "../parts/blocks.js";
import { faultCard, ranking } from "../parts/fault-card.js";
import { icon } from "../parts/icons.js";
import { eventTable, incidentTable } from "../parts/lists.js";
import { mapPanel } from "../parts/map-panel.js";
import {
  hitTile,
  impactColumns,
  impactPeriod,
  impactTone,
  isReporting,
  worstFirst,
} from "../parts/scores.js";
import { table } from "../parts/table.js";
import { apiPath, pagePath } from "../routes.js";

const ROWS = 8;
const RANKED_LINES = 3;
const WAITING_FAULTS = { kind: "fault_located", state: "open", since: "24h", limit: 20 };

function metersTile(network) {
  const { meters } = network;
  const silent = meters.filter((meter) => meter.silent);
  const unheard = meters.filter((meter) => !meter.silent && !isReporting(meter));
  const remarks = [
    silent.length > 0 &&
      `${silent.length > 2 ? silent.length : silent.map(({ id }) => id).join(", ")} silent`,
    unheard.length > 0 && `${unheard.length} not heard in 24 h`,
  ];
  return tile({
    label: "Meters reporting",
    value: `${meters.length - silent.length - unheard.length} of ${meters.length}`,
    detail: remarks.filter(Boolean).join("; ") || "none is silent",
    tone: silent.length > 0 ? "warn" : "",
    href: pagePath(network.id, "meters"),
  });
}

function tiles(network, hitRate) {
  const [worst] = worstFirst(network.meters);
  return html`<div class="tiles">
    ${tile({
      label: "Open alerts",
      value: network.open_alerts,
      detail: network.open_alerts > 0 ? "waiting to be acknowledged" : "nothing is waiting",
      tone: network.open_alerts > 0 ? "bad" : "",
      href: pagePath(network.id, "alerts"),
    })}
    ${metersTile(network)}
    ${tile({
      label: "Highest impact factor",
      value: fixed(worst?.impact_factor, 3),
      detail: `${worst?.impact_factor ? `${worst.id}, ` : ""}${impactPeriod(network)}`,
      tone: impactTone(network, worst?.impact_factor),
      href: pagePath(network.id, "meters"),
    })}
    ${hitTile("Locator's hit rate", hitRate.first, hitRate, pagePath(network.id, "incidents"))}
  </div>`;
}

function latestFault(network, drawing, incident) {
  if (!incident) {
    const quiet = html`<div class="empty all-quiet">
      ${icon("check")}<b>No fault so far</b> The next will appear here by itself.
    </div>`;
    return panel("Latest fault", quiet);
  }
  return faultCard(network, drawing, incident, {
    title: incident.location ? "Latest fault" : "Latest incident",
    more: ranking(incident.location?.candidates.slice(0, RANKED_LINES) ?? []),
    actions: html`<a class="button" href=${pagePath(network.id, "incidents", incident.id)}
      >Open the incident</a
    >`,
  });
}

function whyNoMap(network) {
  const why = network.has_model
    ? "the network's model could not be read. Run sagwatch check on the site file to see why."
    : "the site file names no network model. With one, faults on its feeders are located.";
  return html`<p class="footnote">There is no map: ${why}</p>`;
}

function impactPanel(network, footnote = "") {
  const columns = [["Meter", ({ id }) => link(network, "meters", id)], ...impactColumns(network)];
  const body = table(columns, worstFirst(network.meters).slice(0, ROWS), "The site file lists no meter.");
  return panel("PRODIST impact factor", [body, footnote], {
    aside: link(network, "meters", "", count(network.meters.length, "meter")),
  });
}

export async function overviewPage(network) {
  const newest = { network: network.id, limit: ROWS, order: "newest" };
  const [drawing, incidents, events, hitRate, openFaults] = await Promise.all([
    drawingOf(network),
    get("/api/incidents", newest),
    get("/api/events", newest),
    get(apiPath(network.id, "hit-rate")),
    get("/api/alerts", { ...newest, ...WAITING_FAULTS }),
  ]);
  const incident = incidents.items[0] && (await get(apiPath(network.id, "incidents", incidents.items[0].id)));
  const waiting = openFaults.items.filter((alert) => alert.incident !== incident?.id);
  const body = html`<h1 class="unseen">Overview of ${network.id}</h1>
    <div class="stage ${drawing ? "" : "no-map"}">
      <div class="column" aria-live="polite">${latestFault(network, drawing, incident)}</div>
      ${drawing ? mapPanel({ drawing, network, incident, waiting }) : impactPanel(network, whyNoMap(network))}
    </div>
    ${tiles(network, hitRate)}
    <div class="row">
      ${panel("Recent incidents", incidentTable(network, incidents.items, { brief: true }), { aside: link(network, "incidents", "", "All incidents") })}
      ${panel("Live events", eventTable(network, events.items), { aside: "voltages in pu" })}
      ${drawing ? impactPanel(network) : ""}
    </div>`;
  return { title: "Overview", body };
}
