// Alerts, the open ones by default.

import { get } from "../api.js";
import { html, nothing } from "../html.js";
import { acknowledgeButton, operatorField } from "../parts/acknowledge.js";
import { empty, heading, panel } from "../parts/blocks.js";
import { ALERT_KINDS, alertList } from "../parts/lists.js";
import { pageOf, pager } from "../parts/table.js";
import { navigate, withQuery } from "../routes.js";

const STATES = { open: "Open", acknowledged: "Acknowledged", cleared: "Cleared", all: "All" };

function filters(state, kind) {
  const tab = ([name, title]) =>
    html`<a href=${withQuery({ state: name, offset: 0 })} aria-current=${name === state ? "true" : nothing}
      >${title}</a
    >`;
  const option = ([name, title]) => html`<option value=${name} .selected=${name === kind}>${title}</option>`;
  return html`<div class="controls">
    <nav class="tabs" aria-label="State">${Object.entries(STATES).map(tab)}</nav>
    <select
      aria-label="Kind"
      @change=${(event) => navigate(withQuery({ kind: event.target.value, offset: 0 }))}
    >
      ${Object.entries({ "": "Every kind", ...ALERT_KINDS }).map(option)}
    </select>
  </div>`;
}

export async function alertsPage(network, { query }) {
  const [state, kind] = [query.get("state") ?? "open", query.get("kind")];
  const chosen = { state: state === "all" ? null : state, kind };
  const alerts = await get("/api/alerts", {
    network: network.id,
    order: "newest",
    ...chosen,
    ...pageOf(query),
  });
  const none = state === "open" && !kind ? "No alert is waiting to be acknowledged." : "No alert matches.";
  const list = alerts.items.length > 0 ? alertList(network, alerts.items) : empty(none);
  const body = html`${heading("Alerts", "Acknowledge an alert to tell the other operators that it is in hand.", operatorField())}
  ${filters(state, kind ?? "")}
  ${panel("Newest first", [list, pager(query, alerts)], { aside: acknowledgeButton(network, alerts.items, "Acknowledge all on this page", "small") })}`;
  return { title: "Alerts", body };
}
