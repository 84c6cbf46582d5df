// The map in its panel, or why there is none.

import { count } from "../format.js";
import { html } from "../html.js";
import "../map/network-map.js";
import { empty, panel } from "./blocks.js";

function whyNoMap(network) {
  if (network.has_model)
    return "The network's model could not be read. Run sagwatch check on the site file to see why.";
  return "This site has no network model, so there is no map. Name an OpenDSS model under [network] in the site file to locate faults on its feeders.";
}

export function mapPanel(scene) {
  const { drawing, network } = scene;
  if (!drawing) return panel("Network", empty(whyNoMap(network)));
  return panel("Network", html`<network-map .scene=${scene}></network-map>`, {
    aside: `${count(drawing.lines.size, "line")} · ${count(network.meters.length, "meter")}`,
  });
}
