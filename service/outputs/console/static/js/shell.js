// What surrounds every page: the sections, the choice of network, the clock and the service's state.

import { localTime, sentence } from "./format.js";
import { html, nothing } from "./html.js";
import { askForRefresh } from "./live.js";
import { empty } from "./parts/blocks.js";
import { icon } from "./parts/icons.js";
import { navigate, pagePath } from "./routes.js";
import { switchTheme } from "./theme.js";

const SECTIONS = [
  ["", "Overview"],
  ["incidents", "Incidents"],
  ["meters", "Meters"],
  ["equipment", "Equipment"],
  ["alerts", "Alerts"],
  ["rejected", "Rejected"],
];

const capped = (number) => (number > 999 ? "999+" : number);

function sections({ network, section }) {
  if (!network) return "";
  const counts = {
    alerts:
      network.open_alerts > 0 ? html`<span class="count alarm">${capped(network.open_alerts)}</span>` : "",
    rejected: network.rejected > 0 ? html`<span class="count">${capped(network.rejected)}</span>` : "",
  };
  const item = ([name, title]) =>
    html`<a href=${pagePath(network.id, name)} aria-current=${name === section ? "page" : nothing}
      >${title} ${counts[name]}</a
    >`;
  return html`<nav class="sections" aria-label="Sections">${SECTIONS.map(item)}</nav>`;
}

function networkChoice({ networks, network, section }) {
  if (networks.length === 0) return "";
  if (networks.length === 1 && network) return html`<span class="network-name">${network.id}</span>`;
  const option = ({ id }) => html`<option value=${id} .selected=${id === network?.id}>${id}</option>`;
  return html`<select
    aria-label="Network"
    @change=${(event) => navigate(pagePath(event.target.value, section))}
  >
    ${network ? "" : html`<option selected disabled>Choose a network</option>`} ${networks.map(option)}
  </select>`;
}

function status({ network, problems, lostSince }) {
  const working = problems.length > 0 ? ["Degraded", "warn"] : ["Live", "good"];
  const [text, tone] = lostSince ? ["Offline", "bad"] : working;
  const zone = network?.timezone;
  const changeTheme = () => {
    switchTheme();
    askForRefresh();
  };
  return html`<div class="status">
    ${zone ? html`<span class="clock">${localTime(Date.now(), zone).slice(11, 16)} <span class="muted">${zone}</span></span>` : ""}
    <span class="connection ${tone}">${text}</span>
    <button type="button" aria-label="Switch between dark and light" @click=${changeTheme}>
      ${icon("theme")}
    </button>
  </div>`;
}

function notices({ network, problems, lostSince }) {
  const notice = (tone, text) => html`<p class="notice ${tone}">${icon("warning")}${text}</p>`;
  if (!lostSince) return problems.map((problem) => notice("warn", sentence(problem)));
  const since = localTime(lostSince, network?.timezone ?? "UTC");
  return notice("lost", `Connection to the service lost. This page is as it was at ${since}. Trying again.`);
}

/** A fault on a network that is not on the screen must not go unseen. */
function elsewhere({ networks, network }) {
  const others = networks.filter(({ id, open_alerts }) => id !== network?.id && open_alerts > 0);
  if (others.length === 0) return "";
  const item = ({ id, open_alerts }) =>
    html`<a href=${pagePath(id)}>${id} <span class="count alarm">${capped(open_alerts)}</span></a>`;
  return html`<nav class="elsewhere" aria-label="Other networks">
    Open alerts on other networks: ${others.map(item)}
  </nav>`;
}

function skipToPage(event) {
  event.preventDefault();
  document.querySelector("main").focus();
}

export const shell = (state) =>
  html`<header class="masthead">
      <a class="skip button" href="#page" @click=${skipToPage}>Skip to the page</a>
      <div class="top-bar">
        <span class="brand"><img src="/static/favicon.svg" alt="" />Sagwatch</span>
        ${networkChoice(state)} ${sections(state)} ${status(state)}
      </div>
      <div role="alert">${notices(state)}</div>
      ${elsewhere(state)}
    </header>
    <main id="page" tabindex="-1" class=${state.lostSince ? "stale" : nothing}>
      ${state.page?.body ?? empty("Loading…")}
    </main>
    <footer>
      ${state.network ? html`<span>Times are in ${state.network.timezone}</span>` : ""}
      <a href="/api/docs">API</a>
    </footer>`;
