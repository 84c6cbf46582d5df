// Tables, and the links that page through a long one.

import { html } from "../html.js";
import { t } from "../language.js";
import { withQuery } from "../routes.js";
import { empty } from "./blocks.js";

export const PAGE_ROWS = 50;

/** A column is [title, cell(row), classes]: "number" aligns right, "text" wraps, "wide" needs a wide screen. */
export function table(columns, rows, whenEmpty) {
  if (rows.length === 0) return empty(whenEmpty);
  const cells = (row) =>
    columns.map(([, cell, classes = ""]) => html`<td class=${classes}>${cell(row)}</td>`);
  return html`<div class="scrolls">
    <table>
      <thead>
        <tr>
          ${columns.map(([title, , classes = ""]) => html`<th scope="col" class=${classes}>${title}</th>`)}
        </tr>
      </thead>
      <tbody>
        ${rows.map(
          (row) =>
            html`<tr>
              ${cells(row)}
            </tr>`,
        )}
      </tbody>
    </table>
  </div>`;
}

/** The parameters that ask the API for the page of rows that the address names under `key`. */
export const pageOf = (query, key = "offset") => ({
  limit: PAGE_ROWS,
  offset: Math.max(0, parseInt(query.get(key)) || 0),
});

export function pager(
  query,
  { items, next_offset },
  { key = "offset", back = t("Newer"), forward = t("Older") } = {},
) {
  const { offset } = pageOf(query, key);
  if (offset === 0 && next_offset == null) return "";
  const to = (target, text) => html`<a class="button" href=${withQuery({ [key]: target })}>${text}</a>`;
  return html`<nav class="pager" aria-label=${t("Pages")}>
    <span
      >${items.length > 0 ? t("Rows {first} to {last}", { first: offset + 1, last: offset + items.length }) : ""}</span
    >
    ${offset > 0 ? to(Math.max(0, offset - PAGE_ROWS), back) : ""}
    ${next_offset == null ? "" : to(next_offset, forward)}
  </nav>`;
}
