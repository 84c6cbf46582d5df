// Paints the street background, from the tile server that the site file names.

import { freshContext } from "./wires.js";

const TILE_PX = 256;
const DEEPEST_LEVEL = 19;
const COARSER_LEVELS = 4;
const KEPT_TILES = 400;

export class Streets {
  #canvas;
  #onLoad;
  #tiles = new Map();
  #painted;

  /** `onLoad` is called when another tile is ready to be shown. */
  constructor(canvas, onLoad) {
    this.#canvas = canvas;
    this.#onLoad = onLoad;
  }

  /** A point p of the drawing lies at mercator.x + p.x · mercator.size, where the world's square is 1 wide. */
  show({ drawing: { mercator }, network: { tiles } }, viewport) {
    this.#canvas.hidden = !(tiles && mercator);
    const wanted = JSON.stringify([tiles, mercator, viewport]);
    if (this.#canvas.hidden || wanted === this.#painted) return;
    this.#painted = wanted;
    const context = freshContext(this.#canvas, viewport);
    const worldPx = viewport.scale / mercator.size;
    const z = Math.max(0, Math.min(DEEPEST_LEVEL, Math.round(Math.log2(worldPx / TILE_PX))));
    const side = worldPx / 2 ** z;
    const [left, top] = [viewport.x - mercator.x * worldPx, viewport.y - mercator.y * worldPx];
    const span = (start, pixels) => [
      Math.max(0, Math.floor(-start / side)),
      Math.min(2 ** z - 1, Math.floor((pixels - start) / side)),
    ];
    const [[firstX, lastX], [firstY, lastY]] = [span(left, viewport.width), span(top, viewport.height)];
    for (let x = firstX; x <= lastX; x++) {
      for (let y = firstY; y <= lastY; y++) {
        const corner = [Math.floor(left + x * side), Math.floor(top + y * side)];
        const source = this.#source(tiles.url, z, x, y);
        if (source) context.drawImage(...source, ...corner, Math.ceil(side), Math.ceil(side));
      }
    }
  }

  /** An image and the part of it to draw: the tile itself, or until it has come, a part of a coarser one. */
  #source(template, z, x, y) {
    const url = (up) =>
      template.replace(/\{([zxy])\}/g, (_, name) => ({ z: z - up, x: x >> up, y: y >> up })[name]);
    if (!this.#tiles.has(url(0))) this.#fetch(url(0));
    for (let up = 0; up <= Math.min(z, COARSER_LEVELS); up++) {
      const image = this.#tiles.get(url(up));
      if (!(image?.complete && image.naturalWidth)) continue;
      const part = image.naturalWidth / 2 ** up;
      return [image, (x % 2 ** up) * part, (y % 2 ** up) * part, part, part];
    }
    return null;
  }

  #fetch(src) {
    const onload = () => {
      this.#painted = undefined;
      this.#onLoad();
    };
    // Public tile servers ask for a referrer. The origin alone tells them no network or incident.
    this.#tiles.set(src, Object.assign(new Image(), { referrerPolicy: "origin", onload, src }));
    if (this.#tiles.size > KEPT_TILES) this.#tiles.delete(this.#tiles.keys().next().value);
  }
}
