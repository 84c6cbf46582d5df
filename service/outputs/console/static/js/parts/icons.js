// Line icons on a 20 by 20 grid.

import { html } from "../html.js";

const PATHS = {
  plus: "M10 4v12M4 10h12",
  minus: "M4 10h12",
  expand: "M3 8V3h5M12 3h5v5M17 12v5h-5M8 17H3v-5",
  target: "M10 5a5 5 0 1 0 0 10 5 5 0 0 0 0-10M10 1.5v6M10 12.5v6M1.5 10h6M12.5 10h6",
  check: "M4 10.5l4 4 8-9",
  warning: "M10 3 2 17h16zM10 8.5v4M10 14.6v.1",
  sound: "M3 8v4h3l4 4V4L6 8zM13 7.5a3.5 3.5 0 0 1 0 5M15.3 5a7 7 0 0 1 0 10",
  muted: "M3 8v4h3l4 4V4L6 8zM13.5 8l4 4M17.5 8l-4 4",
  person: "M10 3.5a3 3 0 1 0 0 6 3 3 0 0 0 0-6M4 17a6 5 0 0 1 12 0",
  close: "M5 5l10 10M15 5 5 15",
  download: "M10 3v10M6 9.5l4 4 4-4M4 17h12",
  theme: "M16.5 12A7 7 0 0 1 8 3.5a7 7 0 1 0 8.5 8.5",
};

export const icon = (name) =>
  html`<svg class="icon" viewBox="0 0 20 20" aria-hidden="true"><path d=${PATHS[name]} /></svg>`;
