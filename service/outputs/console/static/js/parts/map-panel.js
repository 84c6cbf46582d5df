// The map in its panel. An operator who clicks a line can record a switching of it.

import { html } from "../html.js";
import { t } from "../language.js";
import "../map/network-map.js";
import { panel } from "./blocks.js";
import { switchingButton } from "./switching-form.js";

/** `scene.actions` gives further buttons for the place that was clicked. */
export function mapPanel(title, scene, faultStart) {
  const { network, state, drawing } = scene;
  const actions = (place) => {
    const { name } = place.line;
    const device = drawing.devices.find(({ line }) => line === name);
    const proposal = { name: device?.id ?? name, closed: state.open.includes(name), drawing, faultStart };
    const text = proposal.closed ? t("Record its closing") : t("Record its opening");
    return [scene.actions?.(place), switchingButton(network, text, proposal)];
  };
  return panel(title, html`<network-map .scene=${{ ...scene, actions }}></network-map>`, {
    aside: switchingButton(network, t("Record a switching"), { drawing, faultStart }),
    className: "map-panel",
  });
}
