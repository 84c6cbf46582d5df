// The account of whoever is signed in: their password, and signing out.

import { Refusal, send } from "../api.js";
import { html } from "../html.js";
import { t } from "../language.js";
import { askForRefresh } from "../live.js";
import { heading, panel } from "../parts/blocks.js";
import { failureLine, submitted } from "../parts/forms.js";
import { ROLES } from "../terms.js";

async function signOut() {
  await send("POST", "/sign-out");
  location.reload();
}

async function choosePassword({ current, chosen, again }, form) {
  const done = form.querySelector("[role=status]");
  done.textContent = "";
  if (chosen !== again) throw new Refusal(422, t("the two new passwords differ"));
  await send("PUT", "/password", { current, new: chosen });
  form.reset();
  done.textContent = t("Your password is changed, and your other sessions have ended.");
  askForRefresh();
}

const passwordField = (label, name, autocomplete) =>
  html`<label
    >${label} <input name=${name} type="password" autocomplete=${autocomplete} maxlength="1000" required
  /></label>`;

const passwordForm = ({ name }) =>
  html`<form class="padded" method="post" @submit=${submitted(choosePassword)}>
    <input autocomplete="username" value=${name} hidden />
    ${passwordField(t("Present password or token"), "current", "current-password")}
    ${passwordField(t("New password"), "chosen", "new-password")}
    ${passwordField(t("New password again"), "again", "new-password")} ${failureLine}
    <p class="success" role="status"></p>
    <div><button class="button primary">${t("Change the password")}</button></div>
  </form>`;

export function accountPage({ visitor }) {
  const leave = html`<form @submit=${submitted(signOut)}>
    ${failureLine} <button class="button">${t("Sign out")}</button>
  </form>`;
  const unnamed = visitor.signed_in
    ? t("You signed in with the shared token.")
    : t("This console has no accounts.");
  const detail = visitor.name ? `${visitor.name} · ${ROLES[visitor.role]}` : unnamed;
  const body = html`<div class="column narrow">
    ${heading(t("Your account"), detail, visitor.signed_in ? leave : "")}
    ${visitor.name ? panel(t("Password"), passwordForm(visitor)) : ""}
  </div>`;
  return { title: t("Your account"), body };
}
