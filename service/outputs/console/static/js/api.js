// Requests to the service.

const TIMEOUT_MS = 20_000;

/** The service answered, and said no. Any other error means that it did not answer. */
export class Refusal extends Error {
  constructor(status, detail) {
    super(detail ?? `the service answered with status ${status}`);
    this.status = status;
  }
}

async function request(path, options, timeoutMs = TIMEOUT_MS) {
  const response = await fetch(path, { ...options, signal: AbortSignal.timeout(timeoutMs) });
  if (response.ok) return response.status === 204 ? null : response.json();
  const { detail } = await response.json().catch(() => ({}));
  throw new Refusal(response.status, detail);
}

export function get(path, parameters = {}, timeoutMs = TIMEOUT_MS) {
  const query = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value != null));
  return request(`${path}?${query}`, {}, timeoutMs);
}

export function send(method, path, document) {
  return request(path, {
    method,
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(document),
  });
}
