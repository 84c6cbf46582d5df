// The symbols on the map: what stands where, and how each is drawn.

import { percent } from "../format.js";
import { svg } from "../html.js";
import { pagePath } from "../routes.js";
import { along } from "./drawing.js";
import { spaced } from "./spacing.js";

const DEVICE_FROM_BUS = 0.3;
const FUSE_LABELS_FROM_ZOOM = 2;
const BUS_LABELS_FROM_PX = 56;

export const SYMBOLS = {
  fault: svg`<circle class="halo" r="17"/><circle class="ring" r="10"/><path d="M1.5-6.5-4 1h3.4l-.9 5.5L4-1H.6z"/>`,
  waiting: svg`<circle r="7"/><path d="M0-3.5v4M0 3.4v.1"/>`,
  found: svg`<circle r="8"/><path d="M-3.8 0l2.6 2.8L3.8-2.6"/>`,
  source: svg`<circle r="9"/><path d="M-5 0q2.5-6 5 0t5 0"/>`,
  meter: svg`<circle r="6"/>`,
  bus: svg`<circle r="3"/>`,
  breaker: svg`<rect x="-5" y="-5" width="10" height="10" rx="1.5"/>`,
  fuse: svg`<path d="M0-4.5 4.5 0 0 4.5-4.5 0z"/>`,
};

function faultMarkers({ drawing, incident }) {
  const best = incident?.location?.candidates[0];
  const likeliest = drawing.lines.get(best?.line);
  const found = drawing.lines.get(incident?.finding?.line);
  const markers = [];
  if (likeliest) {
    const label = `${best.line} · ${percent(best.probability)}`;
    markers.push({ kind: "fault", point: along(likeliest, best.fraction), radius: 12, label, large: true });
  }
  if (found && found !== likeliest) {
    markers.push({ kind: "found", point: along(found, 0.5), radius: 9, label: `found on ${found.name}` });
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
      name: `Earlier fault on ${subject}`,
      href: page,
    }));
}

function meterMarkers({ drawing, network, incident }) {
  const state = (meter) => {
    if (meter.silent) return "silent";
    return incident?.meters.includes(meter.id) ? "disturbed" : "";
  };
  return network.meters
    .filter((meter) => drawing.buses.has(meter.bus))
    .map((meter) => ({
      kind: "meter",
      state: state(meter),
      point: drawing.buses.get(meter.bus),
      radius: 7,
      label: meter.id,
      name: `Meter ${meter.id}`,
      href: pagePath(network.id, "meters", meter.id),
    }));
}

function deviceMarkers({ drawing, network, incident }, zoom) {
  return network.devices
    .filter((device) => drawing.lines.has(device.line))
    .map((device) => {
      const operated = device.id === incident?.location?.cleared_by;
      const fuse = device.kind === "fuse";
      const line = drawing.lines.get(device.line);
      const [from, to] = device.end === "first" ? [line.from, line.to] : [line.to, line.from];
      return {
        kind: fuse ? "fuse" : "breaker",
        state: operated ? "operated" : "",
        point: along({ from, to }, DEVICE_FROM_BUS),
        heading: Math.atan2(to.y - from.y, to.x - from.x),
        radius: 6,
        label: operated || !fuse || zoom >= FUSE_LABELS_FROM_ZOOM ? device.id : "",
        name: `Device ${device.id}`,
        href: pagePath(network.id, "equipment", device.id),
      };
    });
}

/** The two buses that the crew is told to go between, once they are far enough apart to name. */
function busMarkers({ drawing, incident }, scale) {
  const line = drawing.lines.get(incident?.location?.candidates[0].line);
  if (!line || Math.hypot(line.to.x - line.from.x, line.to.y - line.from.y) * scale < BUS_LABELS_FROM_PX)
    return [];
  return [line.from, line.to].map((bus) => ({
    kind: "bus",
    point: bus,
    radius: 3,
    label: `bus ${bus.name}`,
  }));
}

/** Those in view, the most important first. */
export function markersOf(scene, viewport) {
  const inView = (markers) =>
    markers
      .map((marker) => ({ ...marker, at: viewport.toScreen(marker.point) }))
      .filter(({ at }) => viewport.sees(at));
  const devices = deviceMarkers(scene, viewport.zoom);
  const symbols = [
    ...faultMarkers(scene),
    ...waitingMarkers(scene),
    ...scene.drawing.sources.map((bus) => ({ kind: "source", point: bus, radius: 10 })),
    ...devices.filter((device) => device.state),
    ...devices.filter((device) => !device.state && device.kind === "breaker"),
    ...meterMarkers(scene),
    ...devices.filter((device) => !device.state && device.kind === "fuse"),
  ];
  return [...spaced(inView(symbols)), ...inView(busMarkers(scene, viewport.scale))];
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
