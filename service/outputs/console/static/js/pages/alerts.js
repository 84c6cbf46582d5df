// Alerts, the open ones by default.

import { get } from "../api.js";
import { html, nothing } from "../html.js";
import { t } from "../language.js";
import { acknowledgeButton } from "../parts/acknowledge.js";
import { alertList, steadyAlerts } from "../parts/alert-list.js";
import { heading, panel } from "../parts/blocks.js";
import { choiceFilter, operatorField } from "../parts/forms.js";
import { pageOf, pager } from "../parts/table.js";
import { withQuery } from "../routes.js";
import { ALERT_KINDS } from "../terms.js";

const STATES = {
  open: t("Open|alerts"),
  acknowledged: t("Acknowledged|alerts"),
  active: t("Active|alerts"),
  cleared: t("Cleared|alerts"),
  all: t("All"),
};

function stateTabs(state) {
  const tab = ([name, title]) =>
    html`<a href=${withQuery({ state: name, offset: 0 })} aria-current=${name === state ? "true" : nothing}
      >${title}</a
    >`;
  return html`<nav class="tabs" aria-label=${t("State")}>${Object.entries(STATES).map(tab)}</nav>`;
}

export async function alertsPage(network, { query }) {
  const [state, kind] = [query.get("state") ?? "open", query.get("kind")];
  const chosen = { network: network.id, order: "newest", state: state === "all" ? null : state, kind };
  const alerts = await get("/api/alerts", { ...chosen, ...pageOf(query) });
  const list = await steadyAlerts("alerts", network, alerts.items);
  const none =
    state === "open" && !kind ? t("No alert is waiting to be acknowledged.") : t("No alert matches.");
  const all = {
    text: t("Acknowledge all on this page"),
    undo: null,
    className: "small",
    settling: list.settling,
  };
  const body = html`${heading(t("Alerts"), t("Acknowledge an alert to tell the other operators that it is in hand."), operatorField(network))}
    <div class="filters">${stateTabs(state)} ${choiceFilter(t("Kind"), query, "kind", ALERT_KINDS)}</div>
    <div data-steady=${list.name}>
      ${panel(t("Newest first"), [alertList(network, list, none), pager(query, alerts)], { aside: acknowledgeButton(network, list.items, all) })}
    </div>`;
  return { title: t("Alerts"), body };
}
