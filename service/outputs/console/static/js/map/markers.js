// The symbols on the map: what stands where, and how each is drawn.

import { svg } from "../html.js";
import { t } from "../language.js";
import { pagePath, ROOT } from "../routes.js";
import { meterName } from "../terms.js";
import { along } from "./drawing.js";
import { spaced } from "./spacing.js";

const DEVICE_FROM_BUS = 0.3;
const BUS_LABELS_FROM_PX = 56;
// With more of one kind in view, they would hide the lines. Zooming in brings them back.
const MOST_OF_A_KIND = 60;
const MOST_FUSES_NAMED = 12;

export const SYMBOLS = {
  fault: svg`<circle class="halo" r="17"/><circle class="ring" r="10"/><path d="M1.5-6.5-4 1h3.4l-.9 5.5L4-1H.6z"/>`,
  waiting: svg`<circle r="7"/><path d="M0-3.5v4M0 3.4v.1"/>`,
  found: svg`<circle r="8"/><path d="M-3.8 0l2.6 2.8L3.8-2.6"/>`,
  picked: svg`<circle r="5"/>`,
  source: svg`<circle r="9"/><path d="M-5 0q2.5-6 5 0t5 0"/>`,
  meter: svg`<circle r="6"/>`,
  bus: svg`<circle r="3"/>`,
  breaker: svg`<rect x="-5" y="-5" width="10" height="10" rx="1.5"/>`,
  fuse: svg`<path d="M0-4.5 4.5 0 0 4.5-4.5 0z"/>`,
  open: svg`<rect x="-7" y="-7" width="14" height="14" rx="3"/><path d="M-4.5 3h2L3-3.5M3 3h1.5"/>`,
};

/** Where the crew should start. Locations that the first release stored have no `point`. */
export const startingPoint = (location) => location.point ?? location.candidates[0];

function faultMarkers({ drawing, incident }) {
  const start = incident?.location && startingPoint(incident.location);
  const [likeliest, found] = [start, incident?.finding].map((place) => drawing.lines.get(place?.line));
  const markers = [];
  if (found) {
    const point = along(found, incident.finding.point?.fraction ?? 0.5);
    markers.push({ kind: "found", point, radius: 9, label: t("Found on {line}", { line: found.name }) });
  }
  if (likeliest && likeliest !== found) {
    const label = found ? "" : t("Start at {line}", { line: start.line });
    markers.push({ kind: "fault", point: along(likeliest, start.fraction), radius: 12, label, large: true });
  }
  return markers;
}

/** In a storm the latest fault must not hide the earlier ones that nobody has taken in hand. */
function waitingMarkers({ drawing, waiting = [] }) {
  return waiting
    .filter(({ subject }) => drawing.lines.has(subject))
    .map(({ subject, page }) => ({
      kind: "waiting",
      point: along(drawing.lines.get(subject), 0.5),
      radius: 8,
      label: subject,
      name: t("Other fault near {line}", { line: subject }),
      href: ROOT + page,
    }));
}

function meterMarkers({ drawing, network, incident }) {
  const state = (id) => {
    if (network.meterOf.get(id)?.silent) return "silent";
    return incident?.meters.includes(id) ? "disturbed" : "";
  };
  return drawing.meters
    .filter(({ bus }) => drawing.buses.has(bus))
    .map(({ id, bus }) => ({
      kind: "meter",
      state: state(id),
      point: drawing.buses.get(bus),
      radius: 7,
      label: meterName(network, id),
      name: t("Meter {name}", { name: meterName(network, id) }),
      href: network.meterOf.has(id) && pagePath(network.id, "meters", id),
    }));
}

function deviceMarkers({ drawing, network, state, incident }) {
  const open = new Set(state.open);
  const operated = new Set([incident?.location?.cleared_by, ...state.tripped]);
  return drawing.devices
    .filter((device) => drawing.lines.has(device.line) && !open.has(device.line))
    .map((device) => {
      const line = drawing.lines.get(device.line);
      const [from, to] = device.end === "first" ? [line.from, line.to] : [line.to, line.from];
      return {
        kind: device.kind === "fuse" ? "fuse" : "breaker",
        state: operated.has(device.id) ? "operated" : "",
        point: along({ from, to }, DEVICE_FROM_BUS),
        heading: Math.atan2(to.y - from.y, to.x - from.x),
        radius: 6,
        label: device.id,
        name: t("Device {name}", { name: device.id }),
        href: network.deviceOf.has(device.id) && pagePath(network.id, "equipment", device.id),
      };
    });
}

function openSwitchMarkers({ drawing, state }) {
  const deviceOn = new Map(drawing.devices.map(({ id, line }) => [line, id]));
  return state.open
    .filter((name) => drawing.lines.has(name))
    .map((name) => ({
      kind: "open",
      point: along(drawing.lines.get(name), 0.5),
      radius: 8,
      label: deviceOn.get(name) ?? name,
    }));
}

/** The scene's markers in groups, the most important first. The first group is always shown. */
export function markerGroups(scene) {
  const devices = deviceMarkers(scene);
  const idle = (kind) => devices.filter((device) => !device.state && device.kind === kind);
  return [
    [
      ...faultMarkers(scene),
      ...waitingMarkers(scene),
      ...scene.drawing.sources.map((bus) => ({ kind: "source", point: bus, radius: 10 })),
      ...devices.filter((device) => device.state),
    ],
    openSwitchMarkers(scene),
    idle("breaker"),
    meterMarkers(scene),
    idle("fuse"),
  ];
}

/** The two buses that the crew is told to go between, once they are far enough apart to name. */
function busMarkers({ drawing, incident }, scale) {
  const line = incident?.location && drawing.lines.get(startingPoint(incident.location).line);
  if (!line || Math.hypot(line.to.x - line.from.x, line.to.y - line.from.y) * scale < BUS_LABELS_FROM_PX)
    return [];
  return [line.from, line.to].map((bus) => ({
    kind: "bus",
    point: bus,
    radius: 3,
    label: t("bus {name}", { name: bus.name }),
  }));
}

/** Those of `markerGroups` that are in view, each with its place `at` on the screen. */
export function markersInView(groups, scene, viewport) {
  const seen = (markers) => markers.filter(({ point }) => viewport.sees(viewport.toScreen(point)));
  const placed = (markers) => markers.map((marker) => ({ ...marker, at: viewport.toScreen(marker.point) }));
  const shown = groups.map(seen).flatMap((markers, rank) => {
    if (rank > 0 && markers.length > MOST_OF_A_KIND) return [];
    const unnamed = rank > 0 && markers[0]?.kind === "fuse" && markers.length > MOST_FUSES_NAMED;
    return unnamed ? markers.map((marker) => ({ ...marker, label: "" })) : markers;
  });
  return [...spaced(placed(shown)), ...placed(seen(busMarkers(scene, viewport.scale)))];
}

export function drawMarker({ kind, state = "", at, href, name }) {
  const symbol = svg`<g class="symbol ${kind} ${state}" transform="translate(${at.x} ${at.y})">${SYMBOLS[kind]}</g>`;
  // The tables have the same links; here, hundreds of tab stops would only be in the way.
  return href ? svg`<a href=${href} aria-label=${name} tabindex="-1">${symbol}</a>` : symbol;
}

export function drawLabel({ marker, box }) {
  const plate = marker.large ? svg`<rect x=${box.x} y=${box.y} width=${box.w} height=${box.h} rx="5"/>` : "";
  return svg`<g class="label ${marker.kind} ${marker.state ?? ""}">
    ${plate}<text x=${box.x + box.w / 2} y=${box.y + box.h / 2}>${marker.label}</text>
  </g>`;
}
