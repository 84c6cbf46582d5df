// Every incident, and how often the locator has been right.

import { get } from "../api.js";
import { percent } from "../format.js";
import { html } from "../html.js";
import { heading, panel, tile } from "../parts/blocks.js";
import { incidentTable } from "../parts/lists.js";
import { hitTile } from "../parts/scores.js";
import { pageOf, pager } from "../parts/table.js";
import { apiPath } from "../routes.js";

export async function incidentsPage(network, { query }) {
  const [incidents, hitRate] = await Promise.all([
    get("/api/incidents", { network: network.id, order: "newest", ...pageOf(query) }),
    get(apiPath(network.id, "hit-rate")),
  ]);
  const claimed = hitRate.findings > 0 ? hitRate.expected_first / hitRate.findings : null;
  const body = html`${heading("Incidents", "Each is one fault as all the meters saw it. Record what the crews find to measure the locator.")}
    <div class="tiles">
      ${hitTile("Found on the first line", hitRate.first, hitRate)}
      ${tile({ label: "Expected on the first line", value: percent(claimed), detail: "by the locator's own probabilities" })}
      ${hitTile("Found in the first three", hitRate.first_three, hitRate)}
      ${hitTile("Found in the 90% zone", hitRate.in_zone, hitRate)}
    </div>
    ${panel("Newest first", [incidentTable(network, incidents.items), pager(query, incidents)])}`;
  return { title: "Incidents", body };
}
