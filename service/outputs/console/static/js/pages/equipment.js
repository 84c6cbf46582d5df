// Every protective device, the least TRV margin first.

import { get } from "../api.js";
import { html } from "../html.js";
import { heading, link, panel } from "../parts/blocks.js";
import { table } from "../parts/table.js";
import { margin, ratingText, verdictBadge } from "../parts/trv.js";
import { viewPath } from "../routes.js";

export async function equipmentPage(network) {
  const study = await get(viewPath(network.id, "equipment"));
  const devices = new Map(network.devices.map((device) => [device.id, device]));
  const withDevice = (result) => ({ ...devices.get(result.device), ...result });
  const dutyMargin = (fault) => (row) =>
    margin(study.duties.find((duty) => duty.device === row.id && duty.fault === fault)?.margin_pct);
  const identity = [
    ["Device", ({ id }) => html`<b>${link(network, "equipment", id)}</b>`],
    ["Kind", ({ kind }) => kind, "wide"],
    ["Line", ({ line }) => line, "wide"],
  ];
  const assessed = table(
    [
      ...identity,
      ["Rating", ratingText, "wide"],
      ["Verdict", verdictBadge],
      ["Terminal fault", dutyMargin("terminal"), "number"],
      ["Short-line fault", dutyMargin("short-line"), "number"],
    ],
    study.devices.map(withDevice).sort((a, b) => a.margin_pct - b.margin_pct),
    "No device is assessed. That needs a network model, and a rating for the device in the site file.",
  );
  const others = table(
    [...identity, ["Why", ({ reason }) => reason, "text"]],
    study.not_assessed.map(withDevice),
  );
  const body = html`${heading("Equipment", "Transient recovery voltage (TRV) against each device's rating, by IEC 62271-100.")}
  ${panel("Assessed", [assessed, html`<p class="footnote">${study.note}</p>`], { aside: "least margin on peak, rate of rise and current" })}
  ${study.not_assessed.length > 0 ? panel("Not assessed", others, { aside: "which does not mean safe" }) : ""}`;
  return { title: "Equipment", body };
}
