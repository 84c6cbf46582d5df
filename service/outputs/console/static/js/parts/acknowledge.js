// Acknowledging alerts, and undoing it.

import { reasonOf, send } from "../api.js";
import { html } from "../html.js";
import { t } from "../language.js";
import { askForRefresh } from "../live.js";
import { apiPath } from "../routes.js";
import { operatorName } from "./forms.js";

/** An alert of imported history waits for nobody. */
export const isOpen = (alert) => alert.active && !alert.acknowledgement && !alert.historic;

export const isAcknowledged = (alert) => alert.active && Boolean(alert.acknowledgement);

async function write(method, network, alerts) {
  try {
    for (const { id } of alerts) {
      await send(method, `${apiPath(network.id, "alerts", id)}/acknowledgement`, { by: operatorName() });
    }
  } catch (error) {
    window.alert(t("Not saved: {reason}.", { reason: reasonOf(error) }));
  }
  askForRefresh();
}

/**
 * Acknowledges those of the alerts that are open. Once none is, the same button undoes that, unless `undo` is
 * null. It is off while `settling`, and a viewer gets none.
 */
export function acknowledgeButton(network, alerts, options = {}) {
  const { text = t("Acknowledge"), undo = t("Undo"), className = "", settling = false } = options;
  const open = alerts.filter(isOpen);
  const [method, chosen] =
    open.length > 0 ? ["PUT", open] : ["DELETE", undo ? alerts.filter(isAcknowledged) : []];
  if (chosen.length === 0 || !network.visitor.may_write) return "";
  // The second click of a double click would undo the first.
  const click = (event) => event.detail > 1 || write(method, network, chosen);
  return html`<button
    type="button"
    class="button ${className} ${open.length > 0 ? "primary" : ""}"
    ?disabled=${settling}
    @click=${click}
  >
    ${open.length > 0 ? text : undo}
  </button>`;
}
