"""Read the console's pages as their reader would."""

import json
import re

from service.outputs.console.app import STATIC_DIR
from service.outputs.wording.sentences import catalogue

PORTUGUESE = json.loads((STATIC_DIR / "pt-BR.json").read_text("utf-8"))

_SAME_IN_ANY_LANGUAGE = """Sagwatch API GeoJSON SARFI English EN America Fortaleza UTC km kV kA ms min pu
    ABC AB AC BC LG LL LLG LLL AMT ATT IMT ITT EMT ETT"""
_SHOWN_TEXT = """() => {
    const texts = [document.title];
    const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (walker.nextNode()) {
        const { parentElement, data } = walker.currentNode;
        if (!parentElement.closest("code, noscript, [lang=en]")) texts.push(data);
    }
    for (const name of ["aria-label", "title", "placeholder"]) {
        for (const element of document.querySelectorAll(`[${name}]`)) texts.push(element.getAttribute(name));
    }
    for (const chart of Object.values(globalThis.Chart?.instances ?? {})) {
        texts.push(...chart.data.datasets.map(({ label }) => label));
        texts.push(...Object.values(chart.options.scales).map(({ title }) => title.text));
    }
    return texts.join(" ");
}"""


def translator(language):
    """Gives a text of the console in that language, as its own t() does."""

    def translate(text, **fields):
        return (PORTUGUESE[text] if language == "pt-BR" else text.split("|")[0]).format(**fields)

    return translate


def _words(text):
    """Names such as fuse-l407 and kpp_factor are no words."""
    return {word for word in re.findall(r"[\w-]+", text.lower()) if word.isalpha() and len(word) > 1}


def words_not_in_portuguese(page, names=""):
    """Those on the page that neither a Portuguese catalogue nor the site's own `names` have."""
    sentences = " ".join([*PORTUGUESE.values(), *catalogue("pt-BR").values()])
    known = _words(re.sub(r"\{[^}]*\}", " ", sentences)) | _words(f"{_SAME_IN_ANY_LANGUAGE} {names}")
    return _words(page.evaluate(_SHOWN_TEXT)) - known
