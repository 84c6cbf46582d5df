// The first page: who is out of supply, the latest fault and what to do about it, and the state of the rest.

import { get } from "../api.js";
import { age, fixed } from "../format.js";
import { html } from "../html.js";
import { t, tn } from "../language.js";
import { drawingOf } from "../map/drawings.js";
import { alertList, newerButton, steadyAlerts } from "../parts/alert-list.js";
import { link, meterLink, panel, tile } from "../parts/blocks.js";
import { faultCard } from "../parts/fault-card.js";
import { icon } from "../parts/icons.js";
import { eventTable, incidentTable } from "../parts/lists.js";
import { mapPanel } from "../parts/map-panel.js";
import { impactColumns, impactPeriod, impactTone, isReporting, worstFirst } from "../parts/scores.js";
import { table } from "../parts/table.js";
import { apiPath, pagePath, ROOT, viewPath } from "../routes.js";
import { steady } from "../steady.js";
import { meterName } from "../terms.js";

const ROWS = 8;
const ALERT_ROWS = 5;
const NAMED = 2;
const WAITING_FAULTS = { kind: "fault_located", state: "open", since: "24h", limit: 20 };

/** An outage stays here until supply returns, acknowledged or not. */
function supplyTile(network, outages) {
  const label = t("Outages");
  const href = `${pagePath(network.id, "alerts")}?kind=outage&state=${outages.length > 0 ? "active" : "all"}`;
  if (outages.length === 0)
    return tile({ label, value: t("None reported"), detail: t("a blown fuse may go unseen"), href });
  const names = outages
    .slice(0, NAMED)
    .map(({ subject, start }) => `${meterName(network, subject)}, ${age(start)}`);
  return tile({
    label,
    value: tn(outages.length, "{count} outage", "{count} outages"),
    detail: names.join("; ") + (outages.length > NAMED ? "; …" : ""),
    tone: "alarm",
    href: outages.length === 1 ? ROOT + outages[0].page : href,
  });
}

function metersTile(network) {
  const { meters } = network;
  const silent = meters.filter((meter) => meter.silent);
  const unheard = meters.filter((meter) => !meter.silent && !isReporting(meter));
  const names =
    silent.length > NAMED ? silent.length : silent.map(({ id }) => meterName(network, id)).join(", ");
  const remarks = [
    silent.length > 0 && t("silent: {names}", { names }),
    unheard.length > 0 && t("not heard in 24 h: {count}", { count: unheard.length }),
  ];
  return tile({
    label: t("Meters reporting"),
    value: t("{some} of {all}", { some: meters.length - silent.length - unheard.length, all: meters.length }),
    detail: remarks.filter(Boolean).join("; ") || t("none is silent"),
    tone: silent.length > 0 ? "warn" : "",
    href: pagePath(network.id, "meters"),
  });
}

function tiles(network, outages) {
  const [worst] = worstFirst(network.meters);
  return html`<div class="tiles brief">
    ${supplyTile(network, outages)}
    ${tile({
      label: t("Open alerts"),
      value: network.open_alerts,
      detail: network.open_alerts > 0 ? t("waiting to be acknowledged") : t("nothing is waiting"),
      tone: network.open_alerts > 0 ? "bad" : "",
      href: pagePath(network.id, "alerts"),
    })}
    ${metersTile(network)}
    ${tile({
      label: t("Highest impact factor"),
      value: fixed(worst?.impact_factor, 3),
      detail: `${worst?.impact_factor ? `${meterName(network, worst.id)}, ` : ""}${impactPeriod(network)}`,
      tone: impactTone(network, worst?.impact_factor),
      href: pagePath(network.id, "meters"),
    })}
  </div>`;
}

function latestFault(network, drawing, incident, list) {
  if (!incident) {
    const quiet = html`<div class="empty all-quiet">
      ${icon("check")}<b>${t("No fault so far")}</b> ${t("The next will appear here by itself.")}
    </div>`;
    return panel(t("Latest fault"), quiet);
  }
  const actions = html`<a class="button" href=${pagePath(network.id, "incidents", incident.id)}
    >${t("Open the incident")}</a
  >`;
  return faultCard(network, drawing, incident, { list, actions });
}

function whyNoMap({ has_model }) {
  const why = has_model
    ? t(
        "There is no map: the network's model could not be read. Run sagwatch check on the site file to see why.",
      )
    : t(
        "There is no map: the site file names no network model. With one, faults on its feeders are located.",
      );
  return html`<p class="footnote">${why}</p>`;
}

function impactPanel(network, footnote = "") {
  const columns = [[t("Meter"), ({ id }) => meterLink(network, id), "text"], ...impactColumns(network)];
  const body = table(columns, worstFirst(network.meters).slice(0, ROWS), t("The site file lists no meter."));
  return panel(t("PRODIST impact factor"), [body, footnote], {
    aside: link(network, "meters", "", tn(network.meters.length, "{count} meter", "{count} meters")),
  });
}

export async function overviewPage(network) {
  const newest = { network: network.id, limit: ROWS, order: "newest" };
  const [state, incidents, events, openAlerts, openFaults] = await Promise.all([
    get(viewPath(network.id, "state")),
    get("/api/incidents", newest),
    get("/api/events", newest),
    get("/api/alerts", { ...newest, state: "open", limit: ALERT_ROWS }),
    get("/api/alerts", { ...newest, ...WAITING_FAULTS }),
  ]);
  const drawing = await drawingOf(network, state);
  const [card, recent, alerts] = await Promise.all([
    steady("card", incidents.items.slice(0, 1)),
    steady("incidents", incidents.items),
    steadyAlerts("alerts", network, openAlerts.items),
  ]);
  const incident = card.items[0] && (await get(viewPath(network.id, "incidents", card.items[0].id)));
  const waiting = openFaults.items.filter((alert) => alert.incident !== incident?.id);
  const recentRows = html`<div class="steady" data-steady=${recent.name}>
    ${newerButton(recent)} ${incidentTable(network, recent.items, { brief: true })}
  </div>`;
  const body = html`<h1 class="unseen">${t("Overview of {network}", { network: network.id })}</h1>
    ${tiles(network, state.outages)}
    <div class="stage ${drawing ? "" : "no-map"}">
      ${latestFault(network, drawing, incident, card)}
      ${drawing ? mapPanel(t("The network now"), { network, drawing, state, incident, waiting }) : impactPanel(network, whyNoMap(state))}
    </div>
    <div class="row">
      ${panel(t("Recent incidents"), recentRows, { aside: link(network, "incidents", "", t("All incidents")) })}
      ${panel(t("Live events"), eventTable(network, events.items), { aside: t("voltages in pu") })}
      ${drawing ? impactPanel(network) : ""}
    </div>
    ${panel(t("Open alerts"), alertList(network, alerts, t("No alert is waiting to be acknowledged.")), { aside: link(network, "alerts", "", t("All alerts")) })}`;
  return { title: t("Overview"), body };
}
