// The words for the codes that the service sends.

import { t } from "./language.js";

export const ALERT_KINDS = {
  outage: t("Outage"),
  fault_located: t("Fault located"),
  fault_unlocated: t("Fault not located"),
  trv_superseded: t("TRV superseded"),
  limit_exceeded: t("Limit exceeded"),
  impact_factor: t("Impact factor"),
  meter_silent: t("Meter silent"),
  meter_faulty: t("Meter faulty"),
};

export const OUTCOMES = {
  sustained: t("Sustained"),
  temporary: t("Temporary"),
  unknown: t("Not known"),
};

export const DEVICE_KINDS = { breaker: t("Breaker"), recloser: t("Recloser"), fuse: t("Fuse") };

export const ROLES = { viewer: t("Viewer"), operator: t("Operator") };

export const switchState = (closed) => (closed ? t("Closed|switch") : t("Open|switch"));

export function faultName({ fault_type, phases }) {
  const named = { phases: [...phases].join("–") };
  const names = {
    LG: t("Phase {phases} to ground", named),
    LL: t("Phases {phases}", named),
    LLG: t("Phases {phases} to ground", named),
    LLL: t("Three-phase"),
  };
  return names[fault_type] ?? fault_type;
}

/** A meter that has left the site file keeps its id. */
export const meterName = (network, id) => network.meterOf.get(id)?.name ?? id;
