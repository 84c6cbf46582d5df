// Dark or light: the system's choice, until the operator makes one.

const root = document.documentElement;
const system = matchMedia("(prefers-color-scheme: dark)");

if (localStorage.theme) root.dataset.theme = localStorage.theme;

export const currentTheme = () => root.dataset.theme ?? (system.matches ? "dark" : "light");

export function switchTheme() {
  localStorage.theme = root.dataset.theme = currentTheme() === "dark" ? "light" : "dark";
}

/** One of theme.css's colours as a canvas takes it, which is without var() or light-dark(). */
export function colour(name) {
  const probe = document.body.appendChild(document.createElement("i"));
  probe.style.color = `var(--${name})`;
  const resolved = getComputedStyle(probe).color;
  probe.remove();
  return resolved;
}
