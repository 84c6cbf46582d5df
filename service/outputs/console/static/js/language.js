// The page's language: the one chosen on this browser, or else the site's, which the document names.
//
// Every text is written in English inside t() or tn(), and pt-BR.json gives its Portuguese.

export const LANGUAGES = { en: "English", "pt-BR": "Português" };

export const chosenLanguage = Object.hasOwn(LANGUAGES, localStorage.language) ? localStorage.language : null;
export const language = chosenLanguage ?? document.documentElement.lang;
document.documentElement.lang = language;

const translations =
  language === "en" ? {} : await (await fetch(new URL(`../${language}.json`, import.meta.url))).json();

/**
 * `text` in the page's language, with each {blank} filled from `fields`. Where a field is a template, such
 * as a link, the result is a list of parts for another template. What follows a | tells two meanings apart.
 */
export function t(text, fields = {}) {
  const parts = (translations[text] ?? text.split("|")[0])
    .split(/\{(\w+)\}/)
    .map((part, index) => (index % 2 ? fields[part] : part));
  return parts.some((part) => part instanceof Object) ? parts : parts.join("");
}

/** The text that suits `count`, which fills its {count}. */
export const tn = (count, one, many, fields = {}) =>
  t(count === 1 ? one : many, { count: count.toLocaleString(language), ...fields });

export const otherLanguage = Object.keys(LANGUAGES).find((other) => other !== language);

export function switchLanguage() {
  localStorage.language = otherLanguage;
  location.reload();
}
