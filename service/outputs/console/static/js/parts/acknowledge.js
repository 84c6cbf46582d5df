// Acknowledging alerts, in the name that the operator last gave on this browser.

import { send } from "../api.js";
import { html } from "../html.js";
import { askForRefresh } from "../live.js";
import { apiPath } from "../routes.js";

export const isOpen = (alert) => alert.active && !alert.acknowledgement;

export const operatorName = () => localStorage.operator ?? "";

export const operatorField = () =>
  html`<label>
    Your name
    <input
      maxlength="100"
      autocomplete="name"
      value=${operatorName()}
      @input=${(event) => (localStorage.operator = event.target.value)}
    />
  </label>`;

async function acknowledge(network, alerts, button) {
  try {
    for (const { id } of alerts) {
      await send("PUT", `${apiPath(network.id, "alerts", id)}/acknowledgement`, { by: operatorName() });
    }
    // The button is about to go, and the keyboard's place would go with it.
    button.closest("main")?.focus({ preventScroll: true });
  } catch (error) {
    window.alert(`The alert was not acknowledged: ${error.message}`);
  }
  askForRefresh();
}

/** Nothing, where none of the alerts is open. */
export function acknowledgeButton(network, alerts, text, className) {
  const open = alerts.filter(isOpen);
  if (open.length === 0) return "";
  const click = (event) => acknowledge(network, open, event.currentTarget);
  return html`<button type="button" class="button ${className}" @click=${click}>${text}</button>`;
}
