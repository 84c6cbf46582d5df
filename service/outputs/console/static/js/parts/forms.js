// The pieces of forms: fields that keep what is typed through the page's updates, and filters.

import { reasonOf } from "../api.js";
import { sentence } from "../format.js";
import { html, render } from "../html.js";
import { t } from "../language.js";
import { navigate, withQuery } from "../routes.js";

const SUGGESTIONS = 30;

export const failureLine = html`<p class="failure" role="alert"></p>`;

/** A form's submit handler. It calls `action(fields, form)`, and shows a refusal in the `failureLine`. */
export const submitted = (action) => async (event) => {
  event.preventDefault();
  const form = event.target;
  if (form.ariaBusy === "true") return;
  const failure = form.querySelector("[role=alert]");
  failure.textContent = "";
  form.ariaBusy = "true";
  try {
    await action(Object.fromEntries(new FormData(form)), form);
  } catch (error) {
    failure.textContent = sentence(reasonOf(error));
  }
  form.ariaBusy = "false";
};

export const options = (titles, chosen) =>
  Object.entries(titles).map(
    ([value, title]) => html`<option value=${value} .selected=${value === chosen}>${title}</option>`,
  );

/** A field for one of `names()`. It offers only a few matches at a time, as a network has thousands. */
export function nameField(label, name, names, value = "") {
  const suggest = ({ target }) => {
    const typed = target.value.trim().toLowerCase();
    const matches = [...new Set(names())].filter((each) => each.toLowerCase().includes(typed));
    const option = (each) => html`<option value=${each}></option>`;
    render(matches.slice(0, SUGGESTIONS).map(option), target.list);
  };
  return html`<label
      >${label}
      <input
        name=${name}
        value=${value}
        list="${name}-names"
        required
        maxlength="128"
        autocomplete="off"
        autocapitalize="off"
        @focus=${suggest}
        @input=${suggest}
    /></label>
    <datalist id="${name}-names"></datalist>`;
}

/** The `by` of a record. The service takes an account's own name in its place. */
export const operatorName = () => localStorage.operator ?? "";

export function operatorField({ visitor }) {
  if (visitor.name) return "";
  return html`<label>
    ${t("Your name")}
    <input
      maxlength="100"
      autocomplete="name"
      value=${operatorName()}
      @input=${(event) => (localStorage.operator = event.target.value)}
    />
  </label>`;
}

// Filters live in the page's address, so that a link or Back brings the same list.
const filterBy = (key) => (event) => {
  if (event.target.checkValidity())
    navigate(withQuery({ [key]: event.target.value.trim(), offset: 0, trips: 0, switchings: 0 }));
};

export const choiceFilter = (label, query, key, titles) =>
  html`<label
    >${label}
    <select @change=${filterBy(key)}>
      ${options({ "": t("All"), ...titles }, query.get(key) ?? "")}
    </select></label
  >`;

export const textFilter = (label, query, key, placeholder = "") =>
  html`<label class="search"
    >${label}
    <input
      type="search"
      maxlength="100"
      placeholder=${placeholder}
      .value=${query.get(key) ?? ""}
      @change=${filterBy(key)}
  /></label>`;

export const dayFilter = (label, key, value) =>
  html`<label
    >${label}
    <input type="date" min="2000-01-01" max="2200-01-01" .value=${value ?? ""} @change=${filterBy(key)}
  /></label>`;

export const periodFilter = (query) => [
  dayFilter(t("From"), "from", query.get("from")),
  dayFilter(t("To"), "to", query.get("to")),
];

/** The API's parameters for `periodFilter`. Its `until` is not itself included, and the page's last day is. */
export function periodOf(query) {
  const last = Date.parse(query.get("to"));
  const until = Number.isNaN(last) ? null : new Date(last + 86_400_000).toISOString().slice(0, 10);
  return { since: query.get("from"), until };
}
