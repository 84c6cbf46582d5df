// Asks the service each second whether anything has changed, and notices when it stops answering.

import { get, Refusal } from "./api.js";

const POLL_MS = 1000;
const ANSWER_WITHIN_MS = 5000;
// Ages, and the day on which the impact factor ends, change with no news.
const REFRESH_ANYWAY_MS = 30_000;

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** fetch() rejects with these when nothing answers. Any other error is a mistake of ours. */
const isOutage = (error) =>
  error instanceof Refusal || error instanceof DOMException || /fetch|load failed/i.test(error.message);

/** Calls `onStatus({problems, lostSince})` after each poll, and `onNews()` when the page is out of date. */
export function watchService({ onStatus, onNews }) {
  let shown = { revision: null, at: 0 };
  let lastContact = new Date();

  function fail(error) {
    shown = { revision: null, at: 0 };
    // The session has ended: the same address now gives the sign-in form.
    if (error.status === 401) return location.reload();
    if (!isOutage(error)) reportError(error);
    onStatus({ problems: [], lostSince: lastContact });
  }

  async function poll() {
    const { revision, problems } = await get("/console/status", {}, ANSWER_WITHIN_MS);
    if (revision !== shown.revision || Date.now() - shown.at > REFRESH_ANYWAY_MS) {
      await onNews();
      shown = { revision, at: Date.now() };
    }
    lastContact = new Date();
    onStatus({ problems, lostSince: null });
  }

  async function keepPolling() {
    for (;;) {
      const started = performance.now();
      await poll().catch(fail);
      // In a storm, leave the service at least as long to work as it took to answer.
      await pause(Math.max(POLL_MS, Math.min(performance.now() - started, ANSWER_WITHIN_MS)));
    }
  }

  keepPolling();
  return { refreshNow: () => onNews().catch(fail) };
}

export const askForRefresh = () => dispatchEvent(new Event("sagwatch:refresh"));
