// What the crew found: the record, and the form that writes it.

import { send } from "../api.js";
import { kilometres } from "../format.js";
import { html } from "../html.js";
import { t } from "../language.js";
import { askForRefresh } from "../live.js";
import { apiPath } from "../routes.js";
import { coordinates } from "./advice.js";
import { badge, empty, moment, panel } from "./blocks.js";
import { failureLine, nameField, operatorField, operatorName, options, submitted } from "./forms.js";

const HITS = {
  first: [t("First choice"), "good"],
  zone: [t("In the zone"), "good"],
  missed: [t("Outside the zone"), "warn"],
};

export const hitBadge = ({ outcome }) => (outcome ? badge(...HITS[outcome]) : "");

export const foundText = ({ nothing_found, line }) =>
  nothing_found ? t("Nothing found") : t("Found on {line}", { line: html`<b>${line}</b>` });

function setPoint(form, fraction, text) {
  form.elements.fraction.value = fraction;
  form.querySelector(".picked-point").textContent = text;
}

function setNothingFound(form, checked) {
  form.elements.nothing_found.checked = form.elements.line.disabled = checked;
  setPoint(form, "", "");
}

/** For the map: a button that puts the clicked place into the form. */
export function foundHereButton({ line, fraction }) {
  const fill = () => {
    const form = document.querySelector("form.finding");
    setNothingFound(form, false);
    form.elements.line.value = line.name;
    const distance = kilometres(line.length_km * fraction);
    setPoint(
      form,
      fraction,
      t("At the point picked on the map, {distance} from bus {bus}.", { distance, bus: line.bus1 }),
    );
    form.elements.cause.focus();
  };
  return html`<button type="button" class="button small" @click=${fill}>${t("The fault was here")}</button>`;
}

function form(path, network, { location }, drawing) {
  const record = async ({ line, fraction, nothing_found, cause, note }) => {
    const place = nothing_found ? { nothing_found: true } : { line, fraction: fraction ? +fraction : null };
    await send("PUT", path, { ...place, cause: cause || null, note, by: operatorName() });
    askForRefresh();
  };
  const edited = ({ target }) => {
    if (target.name === "line") setPoint(target.form, "", "");
    if (target.name === "nothing_found") setNothingFound(target.form, target.checked);
  };
  const lines = () => [
    ...(location?.candidates.map(({ line }) => line) ?? []),
    ...(drawing?.lines.keys() ?? []),
  ];
  return html`<form class="padded finding" @submit=${submitted(record)} @input=${edited}>
    <div class="fields">
      ${nameField(t("Line where it was found"), "line", lines)}
      <label class="tick"><input type="checkbox" name="nothing_found" /> ${t("Nothing found")}</label>
      <label
        >${t("Cause")}
        <select name="cause">
          ${options({ "": t("Not stated"), ...network.causes }, "")}
        </select></label
      >
      ${operatorField(network)}
    </div>
    <input type="hidden" name="fraction" />
    <p class="picked-point" role="status"></p>
    <label>${t("Note")} <textarea name="note" rows="1" maxlength="2000"></textarea></label>
    ${failureLine}
    <div class="controls">
      <button class="button">${t("Record the finding")}</button>
      ${drawing ? html`<span class="muted">${t("For the exact point, click it on the map.")}</span>` : ""}
    </div>
  </form>`;
}

function record(path, network, finding) {
  const remove = async () => {
    if (!confirm(t("Remove this finding and its note?"))) return;
    await send("DELETE", path, { by: operatorName() });
    askForRefresh();
  };
  const fields = { time: moment(network, finding.time), name: finding.by };
  return html`<form class="padded" @submit=${submitted(remove)}>
    <p>
      ${foundText(finding)} ${hitBadge(finding)} ${finding.cause ? `· ${network.causes[finding.cause]}` : ""}
      ${finding.point ? coordinates(finding.point) : ""}
    </p>
    ${finding.note ? html`<p class="note">${finding.note}</p>` : ""}
    <p class="muted">${finding.by ? t("Recorded {time} by {name}", fields) : t("Recorded {time}", fields)}</p>
    ${failureLine}
    ${network.visitor.may_write ? html`<div><button class="button small">${t("Remove the finding")}</button></div>` : ""}
  </form>`;
}

export function findingPanel(network, drawing, incident) {
  const path = `${apiPath(network.id, "incidents", incident.id)}/finding`;
  const unrecorded = () =>
    network.visitor.may_write ? form(path, network, incident, drawing) : empty(t("Nothing is recorded yet."));
  return panel(
    t("What the crew found"),
    incident.finding ? record(path, network, incident.finding) : unrecorded(),
  );
}
