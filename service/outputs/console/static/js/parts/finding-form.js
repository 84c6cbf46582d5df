// Where the crew found the fault: the record, and the form that writes it.

import { send } from "../api.js";
import { sentence } from "../format.js";
import { html } from "../html.js";
import { askForRefresh } from "../live.js";
import { apiPath } from "../routes.js";
import { operatorField, operatorName } from "./acknowledge.js";
import { badge, moment, panel } from "./blocks.js";

const OUTCOMES = {
  first: ["First choice", "good"],
  zone: ["In the zone", "warn"],
  missed: ["Missed", "bad"],
};

export const outcomeBadge = (finding) => badge(...OUTCOMES[finding.outcome]);

async function write(method, path, document, container) {
  const failure = container.querySelector(".failure");
  failure.textContent = "";
  try {
    await send(method, path, document);
    askForRefresh();
  } catch (error) {
    failure.textContent = `Not saved. ${sentence(error.message)}`;
  }
}

function form(path, { location }, drawing) {
  const submit = (event) => {
    event.preventDefault();
    const { line, note } = event.target.elements;
    write("PUT", path, { line: line.value, note: note.value, by: operatorName() }, event.target);
  };
  const likely = location?.candidates.map(({ line }) => line) ?? [];
  const lines = [...new Set([...likely, ...(drawing?.lines.keys() ?? [])])];
  return html`<form class="padded" @submit=${submit}>
    <div class="pair">
      <label
        >Line where it was found
        <input name="line" list="lines" required maxlength="128" autocomplete="off" autocapitalize="off"
      /></label>
      ${operatorField()}
    </div>
    <datalist id="lines">${lines.map((line) => html`<option value=${line}></option>`)}</datalist>
    <label>Note <textarea name="note" rows="2" maxlength="2000"></textarea></label>
    <p class="failure" role="alert"></p>
    <div><button class="button">Record the finding</button></div>
  </form>`;
}

function record(path, network, finding) {
  const remove = (event) => {
    if (confirm("Remove this finding and its note?"))
      write("DELETE", path, undefined, event.target.closest(".padded"));
  };
  return html`<div class="padded">
    <p>Found on <b>${finding.line}</b> ${outcomeBadge(finding)}</p>
    ${finding.note ? html`<p class="note">${finding.note}</p>` : ""}
    <p class="muted">Recorded ${moment(network, finding.time)} ${finding.by ? `by ${finding.by}` : ""}</p>
    <p class="failure" role="alert"></p>
    <div><button type="button" class="button small" @click=${remove}>Remove the finding</button></div>
  </div>`;
}

export function findingPanel(network, drawing, incident) {
  const path = `${apiPath(network.id, "incidents", incident.id)}/finding`;
  return panel(
    "What the crew found",
    incident.finding ? record(path, network, incident.finding) : form(path, incident, drawing),
  );
}
