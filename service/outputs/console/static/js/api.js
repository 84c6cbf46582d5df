// Requests to the service. Each asks for its sentences in the page's language.

import { language, t } from "./language.js";
import { ROOT } from "./routes.js";

const TIMEOUT_MS = 20_000;

/** The service answered, and said no. Any other error means that it did not answer. */
export class Refusal extends Error {
  constructor(status, detail) {
    super(detail ?? t("the service answered with status {status}", { status }));
    this.status = status;
  }
}

export const reasonOf = (error) =>
  error instanceof Refusal ? error.message : t("the service did not answer");

/** `path` starts at the console's root. A parameter with no value is left out. */
export function address(path, parameters = {}) {
  const given = Object.entries({ ...parameters, language }).filter(
    ([, value]) => value != null && value !== "",
  );
  return `${ROOT}${path}?${new URLSearchParams(given)}`;
}

async function request(url, options, timeoutMs = TIMEOUT_MS) {
  const response = await fetch(url, { ...options, signal: AbortSignal.timeout(timeoutMs) });
  if (response.ok) return response.status === 204 ? null : response.json();
  const { detail } = await response.json().catch(() => ({}));
  throw new Refusal(response.status, detail);
}

export const get = (path, parameters, timeoutMs) => request(address(path, parameters), {}, timeoutMs);

export function send(method, path, document) {
  return request(address(path), {
    method,
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(document),
  });
}
