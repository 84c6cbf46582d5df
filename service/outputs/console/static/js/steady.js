// Keeps what is under the pointer in its place, so that a click cannot land on an item that just arrived.
//
// An element with data-steady="NAME" shows the items that steady(NAME, …) gave. While the pointer is over it,
// the same items stay in the same order. Their content is still brought up to date.

import { askForRefresh } from "./live.js";

const SETTLE_MS = 1000;

const shown = new Map();
let pointedAt = null;

function notePointer(element) {
  const left = shown.get(pointedAt);
  const now = element?.closest("[data-steady]")?.dataset.steady ?? null;
  if (now === pointedAt) return;
  pointedAt = now;
  if (left?.held) askForRefresh();
}

// A finger does not hover, so for it only `settling` helps.
addEventListener("pointerover", (event) => notePointer(event.pointerType === "touch" ? null : event.target));
addEventListener("pointerout", (event) => event.relatedTarget || notePointer(null));
addEventListener("popstate", () => shown.clear());

/**
 * Gives the `items` to show, how many of the `fresh` ones are `waiting` to be shown, and whether the list is
 * `settling`: another item has just taken a place in it, so its buttons should be off for a moment.
 * `reload(item)` fetches one that is no longer among the fresh.
 */
export async function steady(name, fresh, reload = (item) => item) {
  const before = shown.get(name);
  const current = (item) => fresh.find(({ id }) => id === item.id);
  const update = async (item) => current(item) ?? (await Promise.resolve(reload(item)).catch(() => item));
  const keep = pointedAt === name && before?.items.length > 0;
  const items = keep ? await Promise.all(before.items.map(update)) : fresh;
  const replaced = before?.items.some(({ id }, place) => items[place] && items[place].id !== id);
  if (replaced) setTimeout(askForRefresh, SETTLE_MS + 50);
  const settledAt = replaced ? performance.now() + SETTLE_MS : (before?.settledAt ?? 0);
  const waiting = fresh.filter(({ id }) => !items.some((item) => item.id === id)).length;
  shown.set(name, { items, settledAt, held: keep && (waiting > 0 || !items.every(current)) });
  return { name, items, waiting, settling: performance.now() < settledAt };
}

/** Shows the fresh items at the operator's wish. */
export function release(name) {
  shown.delete(name);
  askForRefresh();
}
