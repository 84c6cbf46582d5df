// What surrounds every page: the sections, the choice of network, the clock and the service's state.

import { clockTime, localTime, sentence } from "./format.js";
import { html, nothing } from "./html.js";
import { t } from "./language.js";
import { askForRefresh } from "./live.js";
import { empty, link } from "./parts/blocks.js";
import { icon } from "./parts/icons.js";
import { brand, languageButton } from "./parts/top-bar.js";
import { navigate, pagePath, ROOT } from "./routes.js";
import { soundIsBlocked, soundIsOn, switchSound } from "./sound.js";
import { switchTheme } from "./theme.js";

const SECTIONS = [
  ["", t("Overview")],
  ["alerts", t("Alerts")],
  ["incidents", t("Incidents")],
  ["operations", t("Operations")],
  ["meters", t("Meters")],
  ["equipment", t("Equipment")],
  ["calibration", t("Calibration")],
  ["rejected", t("Rejected")],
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
  return html`<nav class="sections" aria-label=${t("Sections")}>${SECTIONS.map(item)}</nav>`;
}

function networkChoice({ networks, network, section }) {
  if (networks.length === 0) return "";
  if (networks.length === 1 && network) return html`<span class="network-name">${network.id}</span>`;
  const option = ({ id }) => html`<option value=${id} .selected=${id === network?.id}>${id}</option>`;
  const kept = SECTIONS.some(([name]) => name === section) ? section : "";
  return html`<select
    aria-label=${t("Network")}
    @change=${(event) => navigate(pagePath(event.target.value, kept))}
  >
    ${network ? "" : html`<option selected disabled>${t("Choose a network")}</option>`}
    ${networks.map(option)}
  </select>`;
}

function toggle(label, name, action, pressed = nothing) {
  const click = () => {
    action();
    askForRefresh();
  };
  return html`<button
    type="button"
    class="plain"
    aria-label=${label}
    title=${label}
    aria-pressed=${pressed}
    @click=${click}
  >
    ${icon(name)}
  </button>`;
}

function accountLink(network) {
  if (!network?.visitor.signed_in) return "";
  return html`<a class="plain" href=${pagePath(network.id, "account")} aria-label=${t("Your account")}
    >${icon("person")}<span class="account-name">${network.visitor.name}</span></a
  >`;
}

function status({ network, problems, lostSince }) {
  const working = problems.length > 0 ? [t("Degraded"), "warn"] : [t("Live"), "good"];
  const [text, tone] = lostSince ? [t("Offline"), "bad"] : working;
  const zone = network?.timezone;
  return html`<div class="status">
    ${zone ? html`<span class="clock" title=${zone}>${clockTime(Date.now(), zone)}</span>` : ""}
    <span class="connection ${tone}">${text}</span>
    ${toggle(t("Sound for new alerts"), soundIsOn() ? "sound" : "muted", switchSound, String(soundIsOn()))}
    ${toggle(t("Switch between dark and light"), "theme", switchTheme)} ${languageButton}
    ${accountLink(network)}
  </div>`;
}

function notices({ network, problems, lostSince }) {
  const notice = (tone, text) => html`<p class="notice ${tone}">${icon("warning")}<span>${text}</span></p>`;
  if (lostSince) {
    const time = localTime(lostSince, network?.timezone ?? "UTC");
    return notice(
      "lost",
      t("Connection to the service lost. This page is as it was at {time}. Trying again.", { time }),
    );
  }
  return [
    problems.map((problem) => notice("warn", sentence(problem))),
    soundIsBlocked() ? notice("warn", t("The browser keeps this page silent until you click in it.")) : "",
  ];
}

/** A fault on a network that is not on the screen must not go unseen. */
function elsewhere({ networks, network }) {
  const others = networks.filter(({ id, open_alerts }) => id !== network?.id && open_alerts > 0);
  if (others.length === 0) return "";
  const item = ({ id, open_alerts }) =>
    html`<a href=${pagePath(id)}>${id} <span class="count alarm">${capped(open_alerts)}</span></a>`;
  return html`<nav class="elsewhere" aria-label=${t("Other networks")}>
    ${t("Open alerts on other networks:")} ${others.map(item)}
  </nav>`;
}

function passwordReminder({ network, section }) {
  if (!network?.visitor.name || network.visitor.chose_password || section === "account") return "";
  return html`<p class="elsewhere">
    ${t("You have no password yet.")} ${link(network, "account", "", t("Choose a password"))}
  </p>`;
}

function skipToPage(event) {
  event.preventDefault();
  document.querySelector("main").focus();
}

// What comes and goes by itself is at the foot of the window, where it moves nothing under the pointer.
export const shell = (state) =>
  html`<header class="masthead">
      <a class="skip button" href="#page" @click=${skipToPage}>${t("Skip to the page")}</a>
      <div class="top-bar">${brand} ${networkChoice(state)} ${sections(state)} ${status(state)}</div>
      ${passwordReminder(state)}
    </header>
    <main id="page" tabindex="-1" class=${state.lostSince ? "stale" : nothing}>
      ${state.page?.body ?? empty(t("Loading…"))}
    </main>
    <footer>
      ${state.network ? html`<span>${t("Times are in {zone}", { zone: state.network.timezone })}</span>` : ""}
      ${state.network?.visitor.may_write ? link(state.network, "activity", "", t("Who did what")) : ""}
      <a href="${ROOT}/api/docs">API</a>
    </footer>
    <div class="notices">
      ${elsewhere(state)}
      <div role="alert">${notices(state)}</div>
    </div>`;
