// Shows the page that the address names, and shows it again whenever the service has news.

import { get, Refusal } from "./api.js";
import { sentence } from "./format.js";
import { html, nothing, render } from "./html.js";
import { chosenLanguage, language, t } from "./language.js";
import { watchService } from "./live.js";
import { forgetDrawings } from "./map/drawings.js";
import { accountPage } from "./pages/account.js";
import { activityPage } from "./pages/activity.js";
import { alertsPage } from "./pages/alerts.js";
import { calibrationPage } from "./pages/calibration.js";
import { devicePage } from "./pages/device.js";
import { equipmentPage } from "./pages/equipment.js";
import { eventPage } from "./pages/event.js";
import { incidentPage } from "./pages/incident.js";
import { incidentsPage } from "./pages/incidents.js";
import { meterPage } from "./pages/meter.js";
import { metersPage } from "./pages/meters.js";
import { operationsPage } from "./pages/operations.js";
import { overviewPage } from "./pages/overview.js";
import { rejectedPage } from "./pages/rejected.js";
import { empty, heading } from "./parts/blocks.js";
import { currentRoute, onNavigation, pagePath, viewPath } from "./routes.js";
import { shell } from "./shell.js";
import { ringForNewAlerts } from "./sound.js";

// For each section, its list and the page of one member. Each gives {title, body}.
const PAGES = {
  "": [overviewPage],
  incidents: [incidentsPage, incidentPage],
  alerts: [alertsPage],
  operations: [operationsPage],
  meters: [metersPage, meterPage],
  events: [null, eventPage],
  equipment: [equipmentPage, devicePage],
  calibration: [calibrationPage],
  rejected: [rejectedPage],
  activity: [activityPage],
  account: [accountPage],
};

const state = { networks: [], network: null, section: "", page: null, problems: [], lostSince: null };
let newestLoad = 0;
let shownPath;

function draw() {
  render(shell(state), document.body);
}

function openUsualNetwork(networks) {
  const usual = networks.find(({ id }) => id === localStorage.network) ?? networks[0];
  history.replaceState(null, "", pagePath(usual.id));
}

async function loadNetwork(id) {
  const network = await get(viewPath(id));
  localStorage.network = id;
  // The document was served in another network's language.
  if (!chosenLanguage && network.language !== language) location.reload();
  const byId = (items) => new Map(items.map((item) => [item.id, item]));
  return { ...network, meterOf: byId(network.meters), deviceOf: byId(network.devices) };
}

async function load() {
  const networks = await get("/console/networks");
  ringForNewAlerts(networks);
  if (!currentRoute().network) openUsualNetwork(networks);
  const route = currentRoute();
  const loaded = { networks, network: null, section: route.section };
  try {
    loaded.network = await loadNetwork(route.network);
    const page = Object.hasOwn(PAGES, route.section) && PAGES[route.section][route.name ? 1 : 0];
    if (!page) throw new Refusal(404, t("there is no such page"));
    return { ...loaded, page: await page(loaded.network, route) };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const title = error.status === 404 ? t("Not found") : t("This page cannot be shown");
    return { ...loaded, page: { title, body: html`${heading(title)}${empty(sentence(error.message))}` } };
  }
}

async function refresh() {
  const thisLoad = ++newestLoad;
  const loaded = await load();
  if (thisLoad !== newestLoad) return;
  const moved = shownPath !== undefined && shownPath !== location.pathname;
  // Two pages of one kind share their elements, and with them whatever was typed into the first.
  if (moved) render(shell({ ...state, page: { body: nothing } }), document.body);
  Object.assign(state, loaded);
  shownPath = location.pathname;
  draw();
  const alarm = state.network?.open_alerts ? `(${state.network.open_alerts}) ` : "";
  document.title = alarm + [state.page.title, state.network?.id, "Sagwatch"].filter(Boolean).join(" · ");
  if (moved) {
    document.querySelector("main").focus({ preventScroll: true });
    scrollTo(0, 0);
  }
}

const service = watchService({
  onNews: refresh,
  onStatus: ({ problems, lostSince }) => {
    // It may come back with another data folder, in which a revision's number means another model.
    if (lostSince) forgetDrawings();
    const changed =
      JSON.stringify([problems, lostSince]) !== JSON.stringify([state.problems, state.lostSince]);
    Object.assign(state, { problems, lostSince });
    if (changed) draw();
  },
});

onNavigation(service.refreshNow);
addEventListener("sagwatch:refresh", service.refreshNow);
draw();
