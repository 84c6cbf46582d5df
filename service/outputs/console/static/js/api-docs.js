// Starts Swagger UI. Its validator is a service on the internet, so it is off.

import { ROOT } from "./routes.js";

/** The schema's paths start at the console's root, which is not the host's under a proxy's prefix. */
function underRoot(request) {
  if (!request.loadSpec) request.url = request.url.replace(location.origin, location.origin + ROOT);
  return request;
}

globalThis.SwaggerUIBundle({
  url: `${ROOT}/api/openapi.json`,
  dom_id: "main",
  validatorUrl: null,
  requestInterceptor: underRoot,
});
