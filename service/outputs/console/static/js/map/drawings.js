// Each network's drawing, fetched once.

import { get, Refusal } from "../api.js";
import { viewPath } from "../routes.js";
import { indexDrawing } from "./drawing.js";

const drawings = new Map();

/** Null for a network with no model, or one whose model cannot be read: the rest of the page still works. */
export async function drawingOf(network) {
  if (!network.has_model) return null;
  try {
    if (!drawings.has(network.id))
      drawings.set(network.id, indexDrawing(await get(viewPath(network.id, "map"))));
    return drawings.get(network.id);
  } catch (error) {
    if (error instanceof Refusal) return null;
    throw error;
  }
}

export const forgetDrawings = () => drawings.clear();
