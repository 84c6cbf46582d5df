// Messages that were set aside, each with its reason.

import { get } from "../api.js";
import { html } from "../html.js";
import { t } from "../language.js";
import { badge, empty, heading, moment, panel } from "../parts/blocks.js";
import { pageOf, pager } from "../parts/table.js";

const item = (network, { time, source, reason, payload, times }) =>
  html`<li>
    <div>
      <div class="controls">
        <code>${source}</code
        ><span class="muted">${moment(network, time)}</span
        >${times > 1 ? badge(t("{times} times", { times })) : ""}
      </div>
      <p lang="en"><b>${reason}</b></p>
      <details>
        <summary>${t("The message")}</summary>
        <pre><code>${payload}</code></pre>
      </details>
    </div>
  </li>`;

export async function rejectedPage(network, { query }) {
  const rejected = await get("/api/rejected", { network: network.id, order: "newest", ...pageOf(query) });
  const list =
    rejected.items.length > 0
      ? html`<ul class="alerts">
          ${rejected.items.map((each) => item(network, each))}
        </ul>`
      : empty(t("Every message so far has been understood."));
  const detail = t("They are kept. After correcting the site file, try them again with {command}.", {
    command: html`<code>sagwatch rejected SITE --retry</code>`,
  });
  const body = html`${heading(t("Rejected messages"), detail)}
  ${panel(t("Newest first"), [list, pager(query, rejected)])}`;
  return { title: t("Rejected messages"), body };
}
