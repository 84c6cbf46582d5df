// Templates. lit-html sets every value as text, so no name or note can become markup.
export { html, nothing, render, svg } from "../vendor/lit-html/lit-html.js";
