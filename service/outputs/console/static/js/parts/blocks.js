// The pieces that every page is built from.

import { age, localTime } from "../format.js";
import { html, nothing } from "../html.js";
import { pagePath } from "../routes.js";
import { meterName } from "../terms.js";

export const panel = (title, body, { aside = "", className = "" } = {}) =>
  html`<section class="panel ${className}">
    <header>
      <h2>${title}</h2>
      <div class="aside">${aside}</div>
    </header>
    ${body}
  </section>`;

export const heading = (title, detail = "", aside = "") =>
  html`<header class="page-heading">
    <div>
      <h1>${title}</h1>
      <p>${detail}</p>
    </div>
    ${aside}
  </header>`;

export const empty = (text) => html`<p class="empty">${text}</p>`;

/** `tone` is "good", "warn", "bad" or none. The text always says what the colour does. */
export const badge = (text, tone = "") => html`<span class="badge ${tone}">${text}</span>`;

export const tile = ({ label, value, detail, tone = "", href }) =>
  html`<a class="tile ${tone}" href=${href ?? nothing}>
    <span class="tile-label">${label}</span><b>${value}</b><span class="tile-detail">${detail}</span>
  </a>`;

export const bar = (share, className) =>
  html`<span class="bar" aria-hidden="true"
    ><i class=${className} .style=${`width: ${Math.min(share, 1) * 100}%`}></i
  ></span>`;

/** [name, value] pairs. One with no value is left out. */
export const facts = (pairs) =>
  html`<dl class="facts">
    ${pairs
      .filter(([, value]) => value != null)
      .map(
        ([name, value]) =>
          html`<div>
            <dt>${name}</dt>
            <dd>${value}</dd>
          </div>`,
      )}
  </dl>`;

export const link = (network, section, name, text = name) =>
  html`<a href=${pagePath(network.id, section, name)}>${text}</a>`;

/** A meter or device that has left the site file has no page. */
export const meterLink = (network, id) =>
  network.meterOf.has(id) ? link(network, "meters", id, meterName(network, id)) : id;

export const deviceLink = (network, id) => (network.deviceOf.has(id) ? link(network, "equipment", id) : id);

export const moment = (network, time) =>
  html`<time datetime=${time ?? nothing} title=${age(time)}>${localTime(time, network.timezone)}</time>`;

export const paragraphs = (texts) =>
  html`<div class="padded">${texts.map((text) => html`<p>${text}</p>`)}</div>`;

/** A long body that scrolls inside its panel, by keyboard too. */
export const scrolling = (label, body) =>
  html`<div class="limited" tabindex="0" role="group" aria-label=${label}>${body}</div>`;
