// Trades a password or a token for a cookie, then opens the page that was asked for.

import { send } from "./api.js";
import { html, render } from "./html.js";
import { t } from "./language.js";
import { failureLine, submitted } from "./parts/forms.js";
import { brand, languageButton } from "./parts/top-bar.js";

async function signIn(fields) {
  await send("POST", "/sign-in", fields);
  location.reload();
}

const nameAndPassword = html`<label
    >${t("Name")} <input name="name" autocomplete="username" autocapitalize="off" maxlength="200"
  /></label>
  <label
    >${t("Password or token")}
    <input name="password" type="password" autocomplete="current-password" maxlength="1000" required
  /></label>
  <p class="muted">${t("The first time, use the token that you were given.")}</p>`;

const tokenAlone = html`<label
    >${t("Token")} <input name="token" type="password" autocomplete="current-password" required
  /></label>
  <p class="muted">${t("Whoever runs the service set it as SAGWATCH_HTTP_TOKEN.")}</p>`;

render(
  html`<main class="sign-in">
    <form method="post" @submit=${submitted(signIn)}>
      <header>
        <h1>${brand}</h1>
        ${languageButton}
      </header>
      ${document.body.dataset.asksFor === "name" ? nameAndPassword : tokenAlone} ${failureLine}
      <button class="button primary">${t("Sign in")}</button>
    </form>
  </main>`,
  document.body,
);
document.title = `${t("Sign in")} · Sagwatch`;
document.querySelector("input").focus();
