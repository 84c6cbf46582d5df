// The log of who did what.

import { get } from "../api.js";
import { localTime, NONE } from "../format.js";
import { html } from "../html.js";
import { t } from "../language.js";
import { heading, link, moment, panel } from "../parts/blocks.js";
import { pageOf, pager, table } from "../parts/table.js";
import { ALERT_KINDS, ROLES, switchState } from "../terms.js";

const KINDS = {
  acknowledged: t("Acknowledged an alert"),
  acknowledgement_undone: t("Undid an acknowledgement"),
  finding_recorded: t("Recorded a finding"),
  finding_removed: t("Removed a finding"),
  switching_recorded: t("Recorded a switching"),
  signed_in: t("Signed in"),
  sign_in_refused: t("Failed to sign in"),
  signed_out: t("Signed out"),
  password_changed: t("Changed their password"),
  account_added: t("Added an account"),
  account_removed: t("Removed an account"),
  account_reset: t("Reset an account"),
};

const SOURCES = {
  shared_token: t("shared token"),
  command_line: t("command line"),
  nothing: t("not verified"),
};

function about(network, { subject, details }) {
  const name = details.alert_subject ?? subject;
  const remarks = [
    ALERT_KINDS[details.alert_kind],
    details.nothing_found ? t("Nothing found") : details.line,
    network.causes[details.cause],
    details.closed != null && `${switchState(details.closed)} ${localTime(details.time, network.timezone)}`,
    ROLES[details.role],
    details.note,
  ];
  return html`${details.incident ? link(network, "incidents", details.incident, name) : name}
    <span class="muted">${remarks.filter(Boolean).join(" · ")}</span>`;
}

export async function activityPage(network, { query }) {
  const actions = await get("/api/actions", { network: network.id, ...pageOf(query) });
  const columns = [
    [t("Time"), ({ time }) => moment(network, time)],
    [
      t("Who"),
      ({ by, source }) => html`<b>${by || NONE}</b> <span class="muted">${SOURCES[source]}</span>`,
      "text",
    ],
    [t("Action"), ({ kind }) => KINDS[kind] ?? kind],
    [t("Details"), (action) => about(network, action), "text"],
  ];
  const body = html`${heading(t("Who did what"))}
  ${panel(t("Newest first"), [table(columns, actions.items, t("Nothing is recorded yet.")), pager(query, actions)])}`;
  return { title: t("Who did what"), body };
}
