// Line icons on a 20 by 20 grid.

import { html } from "../html.js";

const PATHS = {
  plus: "M10 4v12M4 10h12",
  minus: "M4 10h12",
  expand: "M3 8V3h5M12 3h5v5M17 12v5h-5M8 17H3v-5",
  target: "M10 5a5 5 0 1 0 0 10 5 5 0 0 0 0-10M10 1.5v6M10 12.5v6M1.5 10h6M12.5 10h6",
  check: "M4 10.5l4 4 8-9",
  warning: "M10 3 2 17h16zM10 8.5v4M10 14.6v.1",
  theme: "M16.5 12A7 7 0 0 1 8 3.5a7 7 0 1 0 8.5 8.5",
};

export const icon = (name) =>
  html`<svg class="icon" viewBox="0 0 20 20" aria-hidden="true"><path d=${PATHS[name]} /></svg>`;
