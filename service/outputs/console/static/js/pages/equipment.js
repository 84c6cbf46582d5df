// Every protective device, the least TRV margin first.

import { get } from "../api.js";
import { html } from "../html.js";
import { t } from "../language.js";
import { heading, link, panel } from "../parts/blocks.js";
import { table } from "../parts/table.js";
import { margin, ratingText, verdictBadge } from "../parts/trv.js";
import { viewPath } from "../routes.js";
import { DEVICE_KINDS } from "../terms.js";

export async function equipmentPage(network) {
  const study = await get(viewPath(network.id, "equipment"));
  const withDevice = (result) => ({ ...network.deviceOf.get(result.device), ...result });
  const dutyMargin = (fault) => (row) =>
    margin(study.duties.find((duty) => duty.device === row.id && duty.fault === fault)?.margin_pct);
  const identity = [
    [t("Device"), ({ id }) => html`<b>${link(network, "equipment", id)}</b>`],
    [t("Kind"), ({ kind }) => DEVICE_KINDS[kind], "wide"],
    [t("Line"), ({ line }) => line, "wide"],
  ];
  const assessed = table(
    [
      ...identity,
      [t("Rating"), ratingText, "wide"],
      [t("Verdict"), verdictBadge],
      [t("Terminal fault"), dutyMargin("terminal"), "number"],
      [t("Short-line fault"), dutyMargin("short-line"), "number"],
    ],
    study.devices.map(withDevice).sort((a, b) => a.margin_pct - b.margin_pct),
    t("No device is assessed. That needs a network model, and a rating for the device in the site file."),
  );
  const others = table(
    [...identity, [t("Why"), ({ reason }) => reason, "text"]],
    study.not_assessed.map(withDevice),
  );
  const body = html`${heading(t("Equipment"), t("Transient recovery voltage (TRV) against each device's rating, by IEC 62271-100."))}
  ${panel(t("Assessed"), [assessed, html`<p class="footnote">${study.note}</p>`], { aside: t("least margin on peak, rate of rise and current") })}
  ${study.not_assessed.length > 0 ? panel(t("Not assessed"), others, { aside: t("which does not mean safe") }) : ""}`;
  return { title: t("Equipment"), body };
}
