// The pages' addresses: /networks/NETWORK/SECTION/NAME?QUERY.

/** The path prefix under which a proxy serves the console; otherwise empty. */
export const ROOT = new URL("../..", import.meta.url).pathname.slice(0, -1);

const networkPath = (...parts) => "/networks/" + parts.filter(Boolean).map(encodeURIComponent).join("/");

export const pagePath = (...parts) => ROOT + networkPath(...parts);

function decoded(part) {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

export function currentRoute() {
  const [, , network, section = "", name] = location.pathname.slice(ROOT.length).split("/").map(decoded);
  return { network, section, name, query: new URLSearchParams(location.search) };
}

/** This page's address with some of its query changed. An empty value removes its key. */
export function withQuery(changes) {
  const url = new URL(location.href);
  for (const [key, value] of Object.entries(changes)) {
    if (value) url.searchParams.set(key, value);
    else url.searchParams.delete(key);
  }
  return url.pathname + url.search;
}

export function navigate(path) {
  history.pushState(null, "", path);
  dispatchEvent(new PopStateEvent("popstate"));
}

/** Calls `show` on Back, Forward and each link to another page, which then needs no reload. */
export function onNavigation(show) {
  addEventListener("popstate", show);
  document.addEventListener("click", (event) => {
    const path = event.target.closest("a[href]")?.getAttribute("href");
    if (!path?.startsWith(`${ROOT}/networks/`)) return;
    if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    navigate(path);
  });
}

/** The same place in the public API, and among the documents that only these pages use. */
export const apiPath = (...parts) => "/api" + networkPath(...parts);
export const viewPath = (...parts) => "/console" + networkPath(...parts);
