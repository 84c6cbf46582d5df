// Incidents, searched and filtered, and how often the locator has been right.

import { get } from "../api.js";
import { percent } from "../format.js";
import { html } from "../html.js";
import { t } from "../language.js";
import { newerButton } from "../parts/alert-list.js";
import { heading, link, panel, tile } from "../parts/blocks.js";
import { choiceFilter, periodFilter, periodOf, textFilter } from "../parts/forms.js";
import { incidentTable } from "../parts/lists.js";
import { hitTile } from "../parts/scores.js";
import { pageOf, pager } from "../parts/table.js";
import { apiPath, viewPath } from "../routes.js";
import { steady } from "../steady.js";
import { OUTCOMES } from "../terms.js";

function hitTiles(hitRate) {
  const claimed = hitRate.findings > 0 ? hitRate.expected_first / hitRate.findings : null;
  return html`<div class="tiles">
    ${hitTile(t("Found in the 90% zone"), hitRate.in_zone, hitRate)}
    ${hitTile(t("Found in the first three"), hitRate.first_three, hitRate)}
    ${hitTile(t("Found on the first line"), hitRate.first, hitRate)}
    ${tile({ label: t("Expected on the first line"), value: percent(claimed), detail: t("by the locator's own probabilities") })}
  </div>`;
}

export async function incidentsPage(network, { query }) {
  const chosen = Object.fromEntries(
    ["search", "feeder", "outcome", "cause"].map((key) => [key, query.get(key)]),
  );
  Object.assign(chosen, periodOf(query));
  const filtered = Object.values(chosen).some(Boolean);
  // A period that ends before it starts is a step on the way to another, and must not take the filters away.
  const backwards = chosen.since && chosen.until && chosen.until <= chosen.since;
  const [incidents, hitRate, feeders] = await Promise.all([
    backwards
      ? { items: [] }
      : get("/api/incidents", { network: network.id, order: "newest", ...chosen, ...pageOf(query) }),
    get(apiPath(network.id, "hit-rate")),
    get(viewPath(network.id, "feeders")),
  ]);
  const list = await steady("incidents", incidents.items);
  const rows = incidentTable(network, list.items, filtered ? { whenEmpty: t("No incident matches.") } : {});
  const body = html`${heading(t("Incidents"), t("Each is one fault as all the meters saw it. Record what the crews find to measure the locator."))}
    <div class="filters">
      ${textFilter(t("Search"), query, "search", t("line, device, meter or note"))} ${periodFilter(query)}
      ${choiceFilter(t("Feeder"), query, "feeder", Object.fromEntries(feeders.map((name) => [name, name])))}
      ${choiceFilter(t("Outcome"), query, "outcome", OUTCOMES)}
      ${choiceFilter(t("Cause"), query, "cause", network.causes)}
    </div>
    ${panel(t("Newest first"), [html`<div class="steady" data-steady=${list.name}>${newerButton(list)} ${rows}</div>`, pager(query, incidents)], { aside: filtered ? link(network, "incidents", "", t("Clear the filters")) : "" })}
    ${hitTiles(hitRate)}`;
  return { title: t("Incidents"), body };
}
