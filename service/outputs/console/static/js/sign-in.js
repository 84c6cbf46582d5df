// Trades the token for a cookie, then opens the page that was asked for.

import { Refusal, send } from "./api.js";

const form = document.querySelector("form");

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  try {
    await send("POST", "/sign-in", { token: form.elements.token.value.trim() });
    location.reload();
  } catch (error) {
    const text =
      error instanceof Refusal ? "That is not this console's token." : "The service did not answer.";
    form.querySelector("[role=alert]").textContent = text;
  }
});
