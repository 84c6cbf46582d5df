// One incident at a glance: what is surest first, and then what to do.

import { age, amperes, duration, kilometres, percent, perUnit, sentence } from "../format.js";
import { html, nothing } from "../html.js";
import { t, tn } from "../language.js";
import { startingPoint } from "../map/markers.js";
import { faultName, meterName } from "../terms.js";
import { acknowledgeButton, isOpen } from "./acknowledge.js";
import { advice, clearingDevices, twoEndedLine } from "./advice.js";
import { newerButton } from "./alert-list.js";
import { badge, deviceLink, facts, moment } from "./blocks.js";
import { foundText } from "./finding-form.js";
import { SAG_BELOW_PU, SWELL_ABOVE_PU } from "./lists.js";

const SURE = 0.9;
const PROBABLE = 0.7;
const WORTH_NAMING = 0.05;
const LONG_TITLE = 20;
const NAMED_METERS = 2;

function titleOf({ outcome, location }) {
  if (outcome === "sustained") return location ? t("Sustained fault") : t("Sustained interruption");
  if (!location) return t("Incident");
  return outcome === "temporary" ? t("Temporary fault") : t("Fault");
}

function stateOf({ location, finding, alerts, outcome }) {
  if (alerts.some(isOpen)) return [t("Not acknowledged"), outcome === "temporary" ? "warn" : "bad"];
  if (finding) return [finding.nothing_found ? t("Nothing found") : t("Found"), "good"];
  if (alerts.some((alert) => alert.acknowledgement)) return [t("Acknowledged|fault"), ""];
  return location ? [t("Located"), ""] : [t("Not located"), "warn"];
}

const hedged = (probability, [sure, probable, possible]) =>
  probability >= SURE ? sure : probability >= PROBABLE || probability == null ? probable : possible;

/** The surest thing that can be said of a location, and its probability where that is known. */
export function whereabouts(network, location) {
  const [best] = location.candidates;
  if (twoEndedLine(network, location)) return { text: t("Line {line}|transmission", { line: best.line }) };
  const [device] = clearingDevices(location);
  if (device && !(best.probability > device.probability)) {
    const name = { device: device.id };
    const texts = [
      t("Behind {device}", name),
      t("Probably behind {device}", name),
      t("Perhaps behind {device}", name),
    ];
    return { text: hedged(device.probability, texts), probability: device.probability, device };
  }
  const name = { line: best.line };
  const texts = [
    t("On line {line}", name),
    t("Probably on line {line}", name),
    t("Perhaps on line {line}", name),
  ];
  return { text: hedged(best.probability, texts), probability: best.probability };
}

const figure = (above, value, caption) =>
  html`<div class=${value.length > LONG_TITLE ? "long" : ""}>
    <p class="feeder">${above}</p>
    <p class="big">${value}</p>
    <p>${caption}</p>
  </div>`;

const lineStrip = (line, { fraction }) =>
  html`<div class="line-strip">
    <span class="wire"><i .style=${`left: ${fraction * 100}%`}></i></span>
    <span>${line.ends[0]}</span><span>${kilometres(line.length_km)}</span><span>${line.ends[1]}</span>
  </div>`;

/** What can be said with no location: the deepest sag, or else the highest swell. */
function worstEvent(network, events) {
  const phases = events.flatMap((event) => Object.values(event.voltage_pu).map((pu) => ({ ...event, pu })));
  phases.sort((a, b) => a.pu - b.pu);
  const worst = phases[0]?.pu < SAG_BELOW_PU ? phases[0] : phases.findLast(({ pu }) => pu > SWELL_ABOVE_PU);
  if (!worst) return figure("", t("No location"), "");
  const voltage = { voltage: perUnit(worst.pu) };
  return figure(
    "",
    worst.pu < 1 ? t("Sag to {voltage}", voltage) : t("Swell to {voltage}", voltage),
    t("at {meter}, for {duration}", {
      meter: meterName(network, worst.meter),
      duration: duration(worst.duration_ms),
    }),
  );
}

/** The count is of those behind the likeliest device, so it is no surer than that device. */
function customersText({ location, outcome, alerts, finding }) {
  const { customers } = location;
  const [device] = clearingDevices(location);
  if (customers == null || !device) return "";
  const outages = alerts.filter(({ kind }) => kind === "outage");
  const out = outages.length > 0 ? outages.some(({ active }) => active) : outcome === "sustained" && !finding;
  if (out && device.probability >= SURE)
    return tn(customers, "{count} customer out", "{count} customers out");
  return tn(customers, "{count} customer behind {device}", "{count} customers behind {device}", {
    device: device.id,
  });
}

function feederText({ location: { feeder }, feeder_probability }) {
  if (!feeder) return "";
  if (feeder_probability >= SURE) return t("Feeder {feeder}", { feeder });
  return t("Feeder {feeder}, {probability} likely", { feeder, probability: percent(feeder_probability) });
}

function headline(network, incident) {
  const { location, events } = incident;
  if (!location) return html`<div class="headline">${worstEvent(network, events)}</div>`;
  const { text, probability } = whereabouts(network, location);
  const measured = twoEndedLine(network, location);
  if (measured) {
    const distance = kilometres(location.candidates[0].distance_km);
    const caption = t("{distance} from {end}", { distance, end: measured.ends[0] });
    return html`<div class="headline">${figure("", text, caption)}</div>
      ${lineStrip(measured, startingPoint(location))}`;
  }
  const feeder = feederText(incident);
  const sureness = html`<div class="sureness">
    <p class="big">${percent(probability)}</p>
    <p>${t("likely")}</p>
  </div>`;
  return html`<div class="headline">
    ${figure(feeder, text, customersText(incident))} ${probability == null ? "" : sureness}
  </div>`;
}

/** The devices that the headline does not name. */
function otherDevices(network, location) {
  const named = whereabouts(network, location).device;
  const others = clearingDevices(location)
    .filter((device) => device !== named && device.id !== named?.id && !(device.probability < WORTH_NAMING))
    .slice(0, 2);
  const item = ({ id, probability }) =>
    html`<div>${deviceLink(network, id)} ${probability == null ? "" : percent(probability)}</div>`;
  return [named ? t("Or behind") : t("Cleared by"), others.length > 0 ? others.map(item) : null];
}

function details(network, { start, location, meters }) {
  const current = location?.current_a == null ? "" : `, ${amperes(location.current_a)}`;
  const names = meters.map((id) => meterName(network, id)).join(", ");
  return facts([
    [t("Time"), moment(network, start)],
    [t("Fault"), location && faultName(location) + current],
    [
      t("Seen by"),
      meters.length > NAMED_METERS ? tn(meters.length, "{count} meter", "{count} meters") : names || null,
    ],
    ...(location ? [otherDevices(network, location)] : []),
  ]);
}

function nextStep(network, drawing, incident) {
  const { finding, location, reason } = incident;
  const box = (title, body) =>
    html`<div class="what-to-do">
      <h3>${title}</h3>
      ${body}
    </div>`;
  if (finding)
    return box(
      t("What the crew found"),
      html`${foundText(finding)} ${finding.cause ? `· ${network.causes[finding.cause]}` : ""}`,
    );
  if (!location) return box(t("Why it is not located"), sentence(reason ?? t("it is not located yet")));
  return box(t("What to do"), advice(network, drawing, incident));
}

/** `list` is what `steady` gave, where the card may come to show another incident. */
export function faultCard(network, drawing, incident, { list = {}, actions = "" }) {
  const [state, tone] = stateOf(incident);
  const options = { undo: t("Undo the acknowledgement"), settling: list.settling };
  return html`<section class="panel fault-card steady ${tone}" data-steady=${list.name ?? nothing}>
    <header>
      <h2>${titleOf(incident)} ${badge(state, tone)}</h2>
      <b>${age(incident.start)}</b>
    </header>
    ${newerButton(list)}
    <div class="padded">
      ${headline(network, incident)} ${nextStep(network, drawing, incident)} ${details(network, incident)}
    </div>
    <div class="controls">${acknowledgeButton(network, incident.alerts, options)} ${actions}</div>
  </section>`;
}
