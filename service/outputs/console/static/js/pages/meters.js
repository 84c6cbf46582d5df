// Every meter, the worst supply first.

import { age, number } from "../format.js";
import { html } from "../html.js";
import { t } from "../language.js";
import { heading, link, panel } from "../parts/blocks.js";
import { textFilter } from "../parts/forms.js";
import { impactColumns, impactPeriod, meterBadge, worstFirst } from "../parts/scores.js";
import { PAGE_ROWS, pageOf, pager, table } from "../parts/table.js";

export function metersPage(network, { query }) {
  const sought = query.get("name") ?? "";
  const found = worstFirst(
    network.meters.filter(({ id, name }) =>
      `${id} ${name ?? ""}`.toLowerCase().includes(sought.toLowerCase()),
    ),
  );
  const ordered = [...found.filter(({ silent }) => silent), ...found.filter(({ silent }) => !silent)];
  const { offset } = pageOf(query);
  const end = offset + PAGE_ROWS;
  const page = { items: ordered.slice(offset, end), next_offset: end < ordered.length ? end : null };
  const columns = [
    [t("Meter"), ({ id, name }) => html`<b>${link(network, "meters", id, name ?? id)}</b>`, "text"],
    [t("State"), meterBadge],
    [t("Last heard"), ({ last_heard }) => age(last_heard), "wide"],
    [t("Bus"), ({ bus }) => bus ?? "–", "wide"],
    [t("Nominal"), ({ nominal_kv }) => `${number(nominal_kv)} kV`, "number wide"],
    [t("Aggregates"), ({ aggregates }) => aggregates, "number wide"],
    ...impactColumns(network),
  ];
  const filter = textFilter(t("Find a meter"), query, "name");
  const list = table(
    columns,
    page.items,
    sought ? t("No meter has that in its name.") : t("The site file lists no meter."),
  );
  const body = html`${heading(t("Meters"), t("PRODIST impact factor, {period}.", { period: impactPeriod(network) }), filter)}
  ${panel(t("Silent meters, then the highest impact factors"), [list, pager(query, page, { back: t("Previous"), forward: t("Next") })])}`;
  return { title: t("Meters"), body };
}
