// A list of alerts, whose rows keep their places under the pointer.

import { get } from "../api.js";
import { localTime } from "../format.js";
import { html, nothing } from "../html.js";
import { t, tn } from "../language.js";
import { apiPath, ROOT } from "../routes.js";
import { release, steady } from "../steady.js";
import { ALERT_KINDS, meterName } from "../terms.js";
import { acknowledgeButton, isOpen } from "./acknowledge.js";
import { badge, empty, moment } from "./blocks.js";

const URGENT = ["outage", "fault_located", "fault_unlocated", "trv_superseded"];

export const steadyAlerts = (name, network, alerts) =>
  steady(name, alerts, ({ id }) => get(apiPath(network.id, "alerts", id)));

/** Says that newer items wait for the pointer to leave a steady list. */
export function newerButton({ name, waiting }) {
  if (!waiting) return "";
  return html`<button type="button" class="newer" @click=${() => release(name)}>
    ${tn(waiting, "Show {count} newer", "Show {count} newer|several")}
  </button>`;
}

export function acknowledgedBy(network, { by, time, note }) {
  return [by, localTime(time, network.timezone), note].filter(Boolean).join(" · ");
}

function alertState(network, alert) {
  if (alert.withdrawn) return badge(t("Withdrawn"));
  if (!alert.active) return badge(t("Cleared"), "good");
  if (alert.acknowledgement) return badge(t("Acknowledged"));
  return alert.historic ? badge(t("Imported")) : "";
}

/** `list` is what `steadyAlerts` gave. */
export function alertList(network, list, whenEmpty) {
  if (list.items.length === 0) return empty(whenEmpty);
  const tone = (alert) => (URGENT.includes(alert.kind) ? "bad" : "warn");
  const item = (alert) =>
    html`<li data-kind=${alert.kind}>
      <div>
        <div class="controls">
          ${badge(ALERT_KINDS[alert.kind] ?? alert.kind, isOpen(alert) ? tone(alert) : "")}
          <a href=${ROOT + alert.page}><b>${meterName(network, alert.subject)}</b></a>
          <span class="muted">${moment(network, alert.start)}</span> ${alertState(network, alert)}
          ${alert.acknowledgement ? html`<span class="muted">${acknowledgedBy(network, alert.acknowledgement)}</span>` : ""}
        </div>
        <p>${alert.message}</p>
      </div>
      <div class="alert-action">
        ${acknowledgeButton(network, [alert], { className: "small", settling: list.settling })}
      </div>
    </li>`;
  return html`<div class="steady" data-steady=${list.name ?? nothing}>
    ${newerButton(list)}
    <ul class="alerts">
      ${list.items.map(item)}
    </ul>
  </div>`;
}
