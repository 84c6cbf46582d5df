// What the network's devices did: the trips that they reported, and the switchings.

import { get } from "../api.js";
import { amperes, NONE } from "../format.js";
import { html } from "../html.js";
import { t } from "../language.js";
import { drawingOf } from "../map/drawings.js";
import { badge, deviceLink, heading, moment, panel } from "../parts/blocks.js";
import { periodFilter, periodOf } from "../parts/forms.js";
import { switchingButton } from "../parts/switching-form.js";
import { pageOf, pager, table } from "../parts/table.js";
import { viewPath } from "../routes.js";

function tripTable(network, trips) {
  const current = ({ current_a }) => (current_a ? amperes(Math.max(...Object.values(current_a))) : NONE);
  const columns = [
    [t("Time"), ({ time }) => moment(network, time)],
    [t("Device"), ({ device }) => deviceLink(network, device), "text"],
    [t("Operation"), ({ lockout }) => (lockout ? badge(t("Lockout"), "bad") : badge(t("Trip")))],
    [t("Current"), current, "number"],
  ];
  return table(columns, trips, t("No trip was reported in this period."));
}

function switchingTable(network, switchings) {
  const columns = [
    [t("Time"), ({ time }) => moment(network, time)],
    [t("Switch"), (each) => deviceLink(network, each.switch), "text"],
    [t("Operation"), ({ closed }) => (closed ? badge(t("Closed|switching")) : badge(t("Opened"), "warn"))],
  ];
  return table(columns, switchings, t("No switching was reported in this period."));
}

export async function operationsPage(network, { query }) {
  const period = periodOf(query);
  const backwards = period.since && period.until && period.until <= period.since;
  const list = (name) =>
    backwards
      ? { items: [] }
      : get(`/api/${name}`, { network: network.id, order: "newest", ...period, ...pageOf(query, name) });
  const [trips, switchings, state] = await Promise.all([
    list("trips"),
    list("switchings"),
    get(viewPath(network.id, "state")),
  ]);
  const drawing = await drawingOf(network, state);
  const openNow =
    state.open.length > 0
      ? html`<p class="footnote">${t("Open now: {names}", { names: state.open.join(", ") })}</p>`
      : "";
  const body = html`${heading(t("Trips and switchings"), t("Only a switching changes the network on which faults are located. A trip does not."))}
    <div class="filters">${periodFilter(query)}</div>
    <div class="row">
      ${panel(t("Trips"), [tripTable(network, trips.items), pager(query, trips, { key: "trips" })])}
      ${panel(t("Switchings"), [switchingTable(network, switchings.items), pager(query, switchings, { key: "switchings" }), openNow], { aside: drawing ? switchingButton(network, t("Record a switching"), { drawing }) : "" })}
    </div>`;
  return { title: t("Trips and switchings"), body };
}
