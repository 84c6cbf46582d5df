// Starts Swagger UI. Its validator is a service on the internet, so it is off.

globalThis.SwaggerUIBundle({ url: "/api/openapi.json", dom_id: "main", validatorUrl: null });
