// Every meter, the worst supply first.

import { age } from "../format.js";
import { html } from "../html.js";
import { heading, link, panel } from "../parts/blocks.js";
import { impactColumns, impactPeriod, meterBadge, worstFirst } from "../parts/scores.js";
import { PAGE_ROWS, pageOf, pager, table } from "../parts/table.js";
import { navigate, withQuery } from "../routes.js";

export function metersPage(network, { query }) {
  const sought = query.get("name") ?? "";
  const found = worstFirst(
    network.meters.filter(({ id }) => id.toLowerCase().includes(sought.toLowerCase())),
  );
  const ordered = [...found.filter(({ silent }) => silent), ...found.filter(({ silent }) => !silent)];
  const { offset } = pageOf(query);
  const end = offset + PAGE_ROWS;
  const page = { items: ordered.slice(offset, end), next_offset: end < ordered.length ? end : null };
  const columns = [
    ["Meter", ({ id }) => html`<b>${link(network, "meters", id)}</b>`],
    ["State", meterBadge],
    ["Last heard", ({ last_heard }) => age(last_heard), "wide"],
    ["Bus", ({ bus }) => bus ?? "–", "wide"],
    ["Nominal", ({ nominal_kv }) => `${nominal_kv} kV`, "number wide"],
    ["Aggregates", ({ aggregates }) => aggregates, "number wide"],
    ...impactColumns(network),
  ];
  const search = (event) => navigate(withQuery({ name: event.target.value.trim(), offset: 0 }));
  const filter = html`<label>Find a meter <input type="search" value=${sought} @change=${search} /></label>`;
  const list = table(
    columns,
    page.items,
    sought ? "No meter has that in its name." : "The site file lists no meter.",
  );
  const body = html`${heading("Meters", `PRODIST impact factor, ${impactPeriod(network)}.`, filter)}
  ${panel("Silent meters, then the highest impact factors", [list, pager(query, page, ["Previous", "Next"])])}`;
  return { title: "Meters", body };
}
