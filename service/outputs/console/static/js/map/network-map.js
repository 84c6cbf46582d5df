// <network-map .scene=${{drawing, network, incident, waiting, closeUp}}>: the network and its faults.

import { kilometres, percent } from "../format.js";
import { html, render, svg } from "../html.js";
import { icon } from "../parts/icons.js";
import { along, nearestLine, segment } from "./drawing.js";
import { listenForGestures, ZOOM_STEP } from "./gestures.js";
import { placeLabels } from "./labels.js";
import { legend, shadeOf } from "./legend.js";
import { drawLabel, drawMarker, markersOf } from "./markers.js";
import { boundsOf, Viewport } from "./viewport.js";

const POINTING_PX = 12;
const BUSES_IN_CLOSE_UP = 15;

class NetworkMap extends HTMLElement {
  #scene;
  #viewport;
  #pointed;
  #frame;
  #canvas;
  #resizes = new ResizeObserver(() => this.#reset());

  set scene(scene) {
    const same = scene.drawing === this.#scene?.drawing && scene.incident?.id === this.#scene.incident?.id;
    this.#scene = scene;
    // A new fault must never appear outside the view that the last one was left in.
    if (same) this.#draw();
    else this.#reset();
  }

  connectedCallback() {
    this.#draw();
    if (!this.#canvas) {
      this.#canvas = this.querySelector(".map-canvas");
      listenForGestures(this.#canvas, this);
    }
    this.#resizes.observe(this.#canvas);
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
  }

  pan(dx, dy) {
    this.#viewport.panBy(dx, dy);
    this.point(null);
  }

  zoom(factor, about) {
    this.#viewport.zoomBy(factor, about);
    this.point(null);
  }

  showAll() {
    this.zoom(0);
  }

  showFault() {
    const zone = this.#zone();
    if (zone.length === 0) return;
    const maxZoom = Math.max(1, Math.sqrt(this.#scene.drawing.buses.size / BUSES_IN_CLOSE_UP));
    this.#viewport.show(boundsOf(zone.flatMap((line) => [line.from, line.to])), maxZoom);
    this.point(null);
  }

  point(position) {
    const viewport = this.#viewport;
    const within = POINTING_PX / viewport.scale;
    this.#pointed = position && nearestLine(this.#scene.drawing, viewport.toDrawing(position), within);
    cancelAnimationFrame(this.#frame);
    this.#frame = requestAnimationFrame(() => this.#draw());
  }

  #reset() {
    if (!this.#canvas) return;
    const { clientWidth, clientHeight } = this.#canvas;
    this.#viewport = new Viewport(this.#scene.drawing.bounds, clientWidth, clientHeight);
    this.#pointed = null;
    if (this.#scene.closeUp) this.showFault();
    this.#draw();
  }

  #draw() {
    const button = (label, name, action) =>
      html`<button type="button" aria-label=${label} title=${label} @click=${action}>${icon(name)}</button>`;
    const located = this.#scene.incident?.location;
    render(
      html`<div
          class="map-canvas ${this.#viewport?.zoom > 1.001 ? "zoomed" : ""}"
          tabindex="0"
          role="group"
          aria-label="Network map. The arrow keys pan, plus and minus zoom, and zero shows it all."
        >
          <svg>${this.#viewport ? [this.#lines(), this.#markers()] : ""}</svg>
          ${this.#readout()}
        </div>
        <div class="map-buttons">
          ${button("Zoom in", "plus", () => this.zoom(ZOOM_STEP))}
          ${button("Zoom out", "minus", () => this.zoom(1 / ZOOM_STEP))}
          ${button("Show the whole network", "expand", () => this.showAll())}
          ${located ? button("Zoom to the fault", "target", () => this.showFault()) : ""}
        </div>
        ${legend(this.#scene)}`,
      this,
    );
  }

  #zone() {
    const { drawing, incident } = this.#scene;
    return (incident?.location?.zone ?? []).flatMap((name) => drawing.lines.get(name) ?? []);
  }

  #candidates() {
    return this.#scene.incident?.location?.candidates ?? [];
  }

  #lines() {
    const { drawing } = this.#scene;
    const { x, y, scale } = this.#viewport;
    const shaded = this.#candidates()
      .filter((candidate) => drawing.lines.has(candidate.line))
      .reverse()
      .map(
        ({ line, probability }) =>
          svg`<path class="candidate ${shadeOf(probability)}" data-line=${line} d=${segment(drawing.lines.get(line))}/>`,
      );
    return svg`<g class="lines" transform="translate(${x} ${y}) scale(${scale})">
      ${Object.entries(drawing.layers).map(([layer, path]) => svg`<path class=${layer} d=${path}/>`)}
      ${this.#pointed ? svg`<path class="pointed" d=${segment(this.#pointed)}/>` : ""}
      ${shaded}
    </g>`;
  }

  #markers() {
    const markers = markersOf(this.#scene, this.#viewport);
    const zonePoints = this.#zone().flatMap((line) => [line.from, along(line, 0.5), line.to]);
    const keptClear = zonePoints.map((point) => ({ at: this.#viewport.toScreen(point), radius: 2 }));
    const labels = placeLabels([...markers, ...keptClear], this.#viewport);
    return [markers.reverse().map(drawMarker), labels.reverse().map(drawLabel)];
  }

  #readout() {
    const line = this.#pointed;
    if (!line) return "";
    const candidate = this.#candidates().find((candidate) => candidate.line === line.name);
    return html`<p class="map-readout">
      <b>${line.name}</b> ${line.bus1} to ${line.bus2} · ${line.phases} · ${kilometres(line.length_km)} long
      ${candidate ? html`· <b>${percent(candidate.probability)}</b>` : ""}
    </p>`;
  }
}

customElements.define("network-map", NetworkMap);
