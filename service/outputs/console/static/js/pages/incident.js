// One incident: where to go, the evidence for it, the network that it was judged on, and what the crew found.

import { address, get } from "../api.js";
import { voltageChart } from "../charts/voltages.js";
import { fixed, kilometres, NONE, percent, sentence } from "../format.js";
import { html } from "../html.js";
import { t, tn } from "../language.js";
import { drawingOf } from "../map/drawings.js";
import { shaded } from "../map/legend.js";
import { stretchesOf, stretchText, twoEndedLine } from "../parts/advice.js";
import { alertList, steadyAlerts } from "../parts/alert-list.js";
import {
  badge,
  bar,
  deviceLink,
  empty,
  facts,
  heading,
  moment,
  panel,
  paragraphs,
  scrolling,
} from "../parts/blocks.js";
import { faultCard, whereabouts } from "../parts/fault-card.js";
import { findingPanel, foundHereButton } from "../parts/finding-form.js";
import { icon } from "../parts/icons.js";
import { eventTable } from "../parts/lists.js";
import { mapPanel } from "../parts/map-panel.js";
import { table } from "../parts/table.js";
import { stressTable, verdictBadge } from "../parts/trv.js";
import { apiPath, viewPath } from "../routes.js";
import { switchState } from "../terms.js";

const FEWEST_CANDIDATES = 8;

function patrolPanel(location) {
  const patrol = stretchesOf(location);
  if (patrol.length === 0) return "";
  const columns = [
    [t("Order"), (stretch) => patrol.indexOf(stretch) + 1, "number"],
    [t("Buses"), (stretch) => html`<b>${stretchText(stretch)}</b>`, "text"],
    [
      t("Lines"),
      ({ lines }) => (lines.length > 2 ? `${lines[0]} … ${lines.at(-1)}` : lines.join(", ")),
      "text wide",
    ],
    [t("Length"), ({ length_km }) => kilometres(length_km), "number"],
    [t("Likely"), ({ probability }) => percent(probability), "number"],
  ];
  return panel(
    t("Stretches in driving order"),
    scrolling(t("Stretches in driving order"), table(columns, patrol)),
    {
      aside: kilometres(location.zone_km),
    },
  );
}

function candidatesPanel(drawing, location) {
  const { zone, notes } = location;
  const buses = ({ line }) => {
    const drawn = drawing?.lines.get(line);
    return drawn ? t("{first} to {second}", { first: drawn.bus1, second: drawn.bus2 }) : NONE;
  };
  const columns = [
    [t("Line"), ({ line }) => html`<b>${line}</b> ${zone.includes(line) ? badge(t("zone")) : ""}`, "text"],
    [t("Buses"), buses, "wide"],
    [t("From the source"), ({ distance_km }) => kilometres(distance_km), "number"],
    [t("Likely"), ({ probability }) => percent(probability), "number"],
    [t("Share"), ({ probability, shade }) => bar(probability, shade), "fill"],
  ];
  const shown = shaded(location).slice(0, Math.max(zone.length, FEWEST_CANDIDATES));
  const remarks = [
    t("The zone is the smallest set of lines that holds 90% of the probability."),
    ...notes.map(sentence),
  ];
  const body = html`${scrolling(t("Candidate lines"), table(columns, shown))}
    <p class="footnote">${remarks.join(" ")}</p>`;
  return panel(t("Candidate lines"), body, {
    aside: tn(zone.length, "{count} line in the zone", "{count} lines in the zone"),
  });
}

function voltagesPanel({ voltages }) {
  if (voltages.length === 0) return "";
  return panel(t("Measured against expected voltages"), voltageChart(voltages), {
    aside: t("for the likeliest fault"),
  });
}

function clearingDuty(network, duty) {
  const remark = duty.assessed
    ? duty.assumed && t("Assumed: {values}.", { values: duty.assumed })
    : t("It broke about {current} kA. Its TRV is not assessed, which does not mean that it is safe.", {
        current: fixed(duty.fault_ka, 2),
      });
  return html`<div class="padded">
      <div class="controls">
        <b>${deviceLink(network, duty.device)}</b> ${verdictBadge(duty.assessed ? duty : null)}
        <span class="muted"
          >${t("{probability} likely to have cleared it", { probability: percent(duty.clearing_probability) })}</span
        >
      </div>
      ${remark ? html`<p class="muted">${remark}</p>` : ""}
    </div>
    ${duty.assessed ? stressTable(duty) : ""}`;
}

function clearingPanel(network, { trv_duties }) {
  const duties = trv_duties.toSorted((a, b) => b.clearing_probability - a.clearing_probability);
  const body =
    duties.length > 0
      ? duties.map((duty) => clearingDuty(network, duty))
      : empty(t("No device is known to have cleared it."));
  return panel(t("Clearing device and its TRV"), body);
}

function judgedOnPanel(network, { revision, revision_since, recorded, switches, open, dead, has_model }) {
  const changed = Object.entries(switches).map(
    ([name, closed]) =>
      html`<span class="switch-state">${name} ${badge(switchState(closed), closed ? "" : "warn")}</span> `,
  );
  const fields = { revision, time: moment(network, revision_since) };
  const pairs = [
    [
      t("Site file and model"),
      revision_since
        ? t("Revision {revision}, in effect since {time}", fields)
        : t("Revision {revision}", fields),
    ],
    [t("Switches"), has_model ? (changed.length > 0 ? changed : t("All as drawn in the model")) : null],
    [
      t("Dead section"),
      dead.length > open.length ? tn(dead.length - open.length, "{count} line", "{count} lines") : null,
    ],
  ];
  return panel(
    t("Judged on"),
    html`<div class="padded judged-on">
      ${facts(pairs)}
      ${recorded || !has_model ? "" : html`<p class="muted">${t("This incident does not record its network. Shown is the one in effect at its time.")}</p>`}
    </div>`,
  );
}

function evidence(network, drawing, incident) {
  const { location, events } = incident;
  const reports =
    events.length > 0
      ? panel(
          t("What the meters reported"),
          scrolling(t("What the meters reported"), eventTable(network, events)),
          {
            aside: t("voltages in pu"),
          },
        )
      : "";
  if (!location) return reports;
  if (twoEndedLine(network, location))
    return panel(t("Located from both ends"), paragraphs(location.notes.map(sentence)));
  return html`<div class="row">${patrolPanel(location)} ${candidatesPanel(drawing, location)}</div>
    <div class="row">${voltagesPanel(location)} ${reports}</div>
    ${clearingPanel(network, incident)}`;
}

export async function incidentPage(network, { name }) {
  const [incident, state] = await Promise.all([
    get(viewPath(network.id, "incidents", name)),
    get(viewPath(network.id, "state"), { incident: name }),
  ]);
  const drawing = await drawingOf(network, state);
  const alerts = await steadyAlerts("alerts", network, incident.alerts);
  const { location } = incident;
  const title = location ? whereabouts(network, location).text : t("Incident with no location");
  const download =
    location?.candidates[0].x == null
      ? ""
      : html`<a
          class="button"
          download
          href=${address(`${apiPath(network.id, "incidents", incident.id)}/geojson`)}
          >${icon("download")} GeoJSON</a
        >`;
  const actions = network.visitor.may_write && !incident.finding ? foundHereButton : null;
  const scene = { network, drawing, state, incident, closeUp: true, actions };
  const body = html`${heading(t("Incident of {time}", { time: moment(network, incident.start) }), incident.id)}
    <div class="stage ${drawing ? "" : "no-map"}">
      ${faultCard(network, drawing, incident, { actions: download })}
      ${drawing ? mapPanel(t("The network at the fault"), scene, incident.start) : judgedOnPanel(network, state)}
    </div>
    <div class="row">
      ${findingPanel(network, drawing, incident)} ${drawing ? judgedOnPanel(network, state) : ""}
    </div>
    ${alerts.items.length > 0 ? panel(t("Alerts"), alertList(network, alerts)) : ""}
    ${evidence(network, drawing, incident)}`;
  return { title, body };
}
