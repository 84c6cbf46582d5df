// The drawing of each revision of a network, fetched once.

import { get, Refusal } from "../api.js";
import { viewPath } from "../routes.js";
import { indexDrawing } from "./drawing.js";

const KEPT = 4;

const drawings = new Map();

/** `state` names the revision. Null where it has no model that can be read: the rest of the page still works. */
export async function drawingOf(network, state) {
  if (!state.has_model) return null;
  const key = `${network.id}/${state.revision}`;
  try {
    const drawing =
      drawings.get(key) ?? indexDrawing(await get(viewPath(network.id, "map"), { revision: state.revision }));
    drawings.delete(key);
    drawings.set(key, drawing);
    if (drawings.size > KEPT) drawings.delete(drawings.keys().next().value);
    return drawing;
  } catch (error) {
    if (error instanceof Refusal) return null;
    throw error;
  }
}

export const forgetDrawings = () => drawings.clear();
