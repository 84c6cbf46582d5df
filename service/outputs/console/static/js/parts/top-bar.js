// What the sign-in page shares with the top bar.

import { html } from "../html.js";
import { LANGUAGES, otherLanguage, switchLanguage } from "../language.js";
import { ROOT } from "../routes.js";

export const brand = html`<span class="brand"
  ><img src="${ROOT}/static/favicon.svg" alt="" /><span>Sagwatch</span></span
>`;

/** It names the other language in that language, for someone who cannot read this one. */
export const languageButton = html`<button
  type="button"
  class="plain"
  lang=${otherLanguage}
  aria-label=${LANGUAGES[otherLanguage]}
  title=${LANGUAGES[otherLanguage]}
  @click=${switchLanguage}
>
  ${otherLanguage.slice(0, 2).toUpperCase()}
</button>`;
