// <network-map .scene=${scene}>: the network and its faults.
//
// A scene is {network, drawing, state, incident, waiting, closeUp, actions}. `state` has the lines that are
// open, dead and out of supply. `actions({line, fraction})` gives the buttons for a place that was clicked.

import { kilometres, percent } from "../format.js";
import { html, render, svg } from "../html.js";
import { t } from "../language.js";
import { icon } from "../parts/icons.js";
import { along, nearestPlace, segment } from "./drawing.js";
import { listenForGestures, ZOOM_STEP } from "./gestures.js";
import { placeLabels } from "./labels.js";
import { legend, scaleBar, shaded } from "./legend.js";
import { drawLabel, drawMarker, markerGroups, markersInView } from "./markers.js";
import { Streets } from "./streets.js";
import { boundsOf, Viewport } from "./viewport.js";
import { Wires } from "./wires.js";

const POINTING_PX = 14;
const BUSES_IN_CLOSE_UP = 40;
const MOST_POINTS_KEPT_CLEAR = 150;

class NetworkMap extends HTMLElement {
  #scene;
  #markers;
  #candidates;
  #viewport;
  #pointed;
  #picked;
  #frame;
  #area;
  #layers;
  #resizes = new ResizeObserver(() => this.#resize());

  set scene(scene) {
    const same = scene.drawing === this.#scene?.drawing && scene.incident?.id === this.#scene.incident?.id;
    this.#scene = scene;
    this.#markers = markerGroups(scene);
    const candidates = scene.incident?.location ? shaded(scene.incident.location) : [];
    this.#candidates = candidates
      .filter(({ line }) => scene.drawing.lines.has(line))
      .map((candidate) => ({ ...candidate, path: segment(scene.drawing.lines.get(candidate.line)) }))
      .reverse();
    // A new fault must never appear outside the view that the last one was left in.
    if (same) this.#draw();
    else this.#reset();
  }

  connectedCallback() {
    if (!this.#area) {
      this.#draw();
      this.#area = this.querySelector(".map-canvas");
      this.#layers = [
        new Streets(this.querySelector(".streets"), () => this.#drawSoon()),
        new Wires(this.querySelector(".wires")),
      ];
      listenForGestures(this.#area, this);
    }
    this.#resizes.observe(this.#area);
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
  }

  pan(dx, dy) {
    this.#viewport.panBy(dx, dy);
    this.#moved();
  }

  zoom(factor, about) {
    this.#viewport.zoomBy(factor, about);
    this.#moved();
  }

  showAll() {
    this.zoom(0);
  }

  showFault() {
    const { drawing, incident } = this.#scene;
    const device = drawing.devices.find(({ id }) => id === incident?.location?.cleared_by);
    const others = [incident?.finding?.line, device?.kind === "fuse" && device.line];
    const lines = [...this.#zone(), ...others.flatMap((name) => drawing.lines.get(name) ?? [])];
    if (lines.length === 0) return;
    const maxZoom = Math.max(1, Math.sqrt(drawing.buses.size / BUSES_IN_CLOSE_UP));
    this.#viewport.show(boundsOf(lines.flatMap((line) => [line.from, line.to])), maxZoom);
    this.#moved();
  }

  point(position) {
    const line = this.#placeAt(position)?.line;
    if (line === this.#pointed) return;
    this.#pointed = line;
    this.#drawSoon();
  }

  pick(position) {
    this.#picked = this.#placeAt(position);
    this.#drawSoon();
  }

  #placeAt(position) {
    const viewport = this.#viewport;
    return (
      position &&
      nearestPlace(this.#scene.drawing, viewport.toDrawing(position), POINTING_PX / viewport.scale)
    );
  }

  #moved() {
    this.#pointed = undefined;
    this.#drawSoon();
  }

  #resize() {
    if (this.#viewport?.zoom > 1.001) {
      this.#viewport.resize(this.#area.clientWidth, this.#area.clientHeight);
      this.#draw();
    } else this.#reset();
  }

  #reset() {
    if (!this.#area?.clientWidth) return;
    this.#viewport = new Viewport(
      this.#scene.drawing.bounds,
      this.#area.clientWidth,
      this.#area.clientHeight,
    );
    this.#pointed = this.#picked = undefined;
    if (this.#scene.closeUp) this.showFault();
    this.#draw();
  }

  #drawSoon() {
    this.#frame ??= requestAnimationFrame(() => {
      this.#frame = undefined;
      this.#draw();
    });
  }

  #draw() {
    const [scene, viewport] = [this.#scene, this.#viewport];
    const button = (label, name, action) =>
      html`<button type="button" aria-label=${label} title=${label} @click=${action}>${icon(name)}</button>`;
    const credit = scene.drawing.mercator && scene.network.tiles?.attribution;
    render(
      html`<div class="map-frame">
          <div
            class="map-canvas ${viewport?.zoom > 1.001 ? "zoomed" : ""}"
            tabindex="0"
            role="group"
            aria-label=${t("Network map. The arrow keys pan, plus and minus zoom, and zero shows it all.")}
          >
            <canvas class="streets" hidden></canvas>
            <canvas class="wires"></canvas>
            <svg>${viewport ? [this.#highlights(), this.#symbols()] : ""}</svg>
          </div>
          <div class="map-corner">
            ${viewport ? scaleBar(scene.drawing, viewport) : ""}
            ${credit ? html`<small>${credit}</small>` : ""}
          </div>
          ${this.#readout()}
          <div class="map-buttons">
            ${button(t("Zoom in"), "plus", () => this.zoom(ZOOM_STEP))}
            ${button(t("Zoom out"), "minus", () => this.zoom(1 / ZOOM_STEP))}
            ${button(t("Show the whole network"), "expand", () => this.showAll())}
            ${scene.incident?.location ? button(t("Zoom to the fault"), "target", () => this.showFault()) : ""}
          </div>
        </div>
        ${legend(scene)}`,
      this,
    );
    if (viewport) for (const layer of this.#layers) layer.show(scene, viewport);
  }

  #zone() {
    const { drawing, incident } = this.#scene;
    return (incident?.location?.zone ?? []).flatMap((name) => drawing.lines.get(name) ?? []);
  }

  #highlights() {
    const { x, y, scale } = this.#viewport;
    const marked = [this.#pointed, this.#picked?.line].filter(Boolean);
    return svg`<g class="lines" transform="translate(${x} ${y}) scale(${scale})">
      ${marked.map((line) => svg`<path class="pointed" d=${segment(line)}/>`)}
      ${this.#candidates.map(({ line, shade, path }) => svg`<path class="candidate ${shade}" data-line=${line} d=${path}/>`)}
    </g>`;
  }

  #symbols() {
    const [viewport, picked] = [this.#viewport, this.#picked];
    const markers = markersInView(this.#markers, this.#scene, viewport);
    const zonePoints = this.#zone().flatMap((line) => [line.from, along(line, 0.5), line.to]);
    const keptClear = zonePoints
      .slice(0, MOST_POINTS_KEPT_CLEAR)
      .map((point) => ({ at: viewport.toScreen(point), radius: 2 }));
    const labels = placeLabels([...markers, ...keptClear], viewport);
    const pin = picked && { kind: "picked", at: viewport.toScreen(along(picked.line, picked.fraction)) };
    return [markers.reverse().map(drawMarker), labels.reverse().map(drawLabel), pin ? drawMarker(pin) : ""];
  }

  #readout() {
    const line = this.#picked?.line ?? this.#pointed;
    if (!line) return "";
    const { state, actions } = this.#scene;
    const candidate = this.#candidates.find((candidate) => candidate.line === line.name);
    const details = [
      t("{first} to {second}", { first: line.bus1, second: line.bus2 }),
      line.phases,
      kilometres(line.length_km),
      state.open.includes(line.name) ? t("Open switch") : state.dead.includes(line.name) && t("Dead section"),
      candidate && t("{probability} likely", { probability: percent(candidate.probability) }),
    ];
    const buttons = () =>
      html`<div class="controls">
        ${actions?.(this.#picked)}
        <button type="button" class="plain" aria-label=${t("Close")} @click=${() => this.pick(null)}>
          ${icon("close")}
        </button>
      </div>`;
    return html`<div class="map-readout ${this.#picked ? "picked" : ""}">
      <p><b>${line.name}</b> ${details.filter(Boolean).join(" · ")}</p>
      ${this.#picked ? buttons() : ""}
    </div>`;
  }
}

customElements.define("network-map", NetworkMap);
