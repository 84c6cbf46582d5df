// The dialog in which an operator records that a switch was opened or closed.

import { send } from "../api.js";
import { day, isoTime } from "../format.js";
import { html, render } from "../html.js";
import { t } from "../language.js";
import { askForRefresh } from "../live.js";
import { apiPath } from "../routes.js";
import { failureLine, nameField, operatorField, operatorName, options, submitted } from "./forms.js";

const BEFORE_FAULT_MS = 60_000;

function openDialog(network, { name = "", closed = false, drawing, faultStart }) {
  const dialog = document.body.appendChild(document.createElement("dialog"));
  const fieldTime = (time) => isoTime(time, network.timezone).replace(" ", "T");
  const record = async (fields) => {
    await send("POST", apiPath(network.id, "switchings"), {
      switch: fields.switch,
      closed: fields.action === "close",
      // The service reads a time in the site's zone, and takes none for granted where the site has none.
      time: fields.time + (network.timezone === "UTC" ? "Z" : ""),
      by: operatorName(),
    });
    dialog.close();
    askForRefresh();
  };
  // The field puts day and month in the browser's order, so the page repeats the time in its own.
  const repeatTime = () => {
    const [isoDay, clock] = dialog.querySelector("[name=time]").value.split("T");
    dialog.querySelector("output").value = clock ? `${day(isoDay)} ${clock}` : "";
  };
  const beforeFault = () => {
    dialog.querySelector("[name=time]").value = fieldTime(new Date(faultStart) - BEFORE_FAULT_MS);
    repeatTime();
  };
  const names = () => [...network.deviceOf.keys(), ...(drawing?.lines.keys() ?? [])];
  render(
    html`<form class="padded" @submit=${submitted(record)} @input=${repeatTime}>
      <h2>${t("Record a switching")}</h2>
      <p class="muted">
        ${t("This operates nothing. It tells Sagwatch what was done, and faults after that time are located again.")}
      </p>
      <div class="pair">
        ${nameField(t("Switch, line or device"), "switch", names, name)}
        <label
          >${t("What was done")}
          <select name="action">
            ${options({ open: t("Opened"), close: t("Closed|switching") }, closed ? "close" : "open")}
          </select></label
        >
      </div>
      <label
        >${t("When ({zone})", { zone: network.timezone })}
        <input name="time" type="datetime-local" step="1" required value=${fieldTime(Date.now())}
      /></label>
      <output></output>
      ${faultStart ? html`<div><button type="button" class="button small" @click=${beforeFault}>${t("A minute before this fault")}</button></div>` : ""}
      ${operatorField(network)} ${failureLine}
      <div class="controls">
        <button class="button primary">${t("Record the switching")}</button>
        <button type="button" class="button" @click=${() => dialog.close()}>${t("Cancel")}</button>
      </div>
    </form>`,
    dialog,
  );
  dialog.ariaLabel = t("Record a switching");
  dialog.addEventListener("close", () => dialog.remove());
  repeatTime();
  dialog.showModal();
}

/** `proposal` is what the dialog starts with: {name, closed, drawing, faultStart}. A viewer gets nothing. */
export function switchingButton(network, text, proposal) {
  if (!network.visitor.may_write) return "";
  return html`<button type="button" class="button small" @click=${() => openDialog(network, proposal)}>
    ${text}
  </button>`;
}
