// The symbols on the map: what stands where, and how each is drawn.

import { percent } from "../format.js";
import { svg } from "../html.js";
import { pagePath } from "../routes.js";
import { along } from "./drawing.js";

const DEVICE_FROM_BUS = 0.3;
const FUSE_LABELS_FROM_ZOOM = 2;

export const SYMBOLS = {
  fault: svg`<circle class="halo" r="17"/><circle class="ring" r="10"/><path d="M1.5-6.5-4 1h3.4l-.9 5.5L4-1H.6z"/>`,
  found: svg`<circle r="8"/><path d="M-3.8 0l2.6 2.8L3.8-2.6"/>`,
  source: svg`<circle r="9"/><path d="M-5 0q2.5-6 5 0t5 0"/>`,
  meter: svg`<circle r="6"/>`,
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
    markers.push({ kind: "fault", point: along(likeliest, best.fraction), radius: 15, label, large: true });
  }
  if (found && found !== likeliest) {
    markers.push({ kind: "found", point: along(found, 0.5), radius: 9, label: `found on ${found.name}` });
  }
  return markers;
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
      const fraction = device.end === "first" ? DEVICE_FROM_BUS : 1 - DEVICE_FROM_BUS;
      return {
        kind: fuse ? "fuse" : "breaker",
        state: operated ? "operated" : "",
        point: along(drawing.lines.get(device.line), fraction),
        radius: 6,
        label: operated || !fuse || zoom >= FUSE_LABELS_FROM_ZOOM ? device.id : "",
        name: `Device ${device.id}`,
        href: pagePath(network.id, "equipment", device.id),
      };
    });
}

/** Those in view, the most important first. */
export function markersOf(scene, viewport) {
  const devices = deviceMarkers(scene, viewport.zoom);
  return [
    ...faultMarkers(scene),
    ...devices.filter((device) => device.state),
    ...meterMarkers(scene),
    ...devices.filter((device) => !device.state),
    ...scene.drawing.sources.map((bus) => ({ kind: "source", point: bus, radius: 10 })),
  ]
    .map((marker) => ({ ...marker, at: viewport.toScreen(marker.point) }))
    .filter((marker) => viewport.sees(marker.at));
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
