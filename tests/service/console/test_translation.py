"""The pages' texts and their Portuguese. The browser tests also read the Portuguese pages word by word."""

import re

import pytest

from analytics.alerts import AlertKind
from analytics.fault_causes import CAUSES
from service.outputs.console.app import STATIC_DIR
from service.outputs.wording.sentences import LANGUAGES, catalogue
from tests.support.console_pages import PORTUGUESE

SCRIPTS = {
    path.relative_to(STATIC_DIR): path.read_text("utf-8") for path in (STATIC_DIR / "js").rglob("*.js")
}
_TEXT = r'"((?:[^"\\]|\\.)*)"'


def texts_in(script):
    plurals = re.findall(rf'\btn\([^"{{]*{_TEXT},\s*{_TEXT}', script)
    return {*re.findall(rf"\bt\(\s*{_TEXT}", script), *(text for pair in plurals for text in pair)}


def bare_texts_in(script):
    """Words that stand in a template, or in an attribute that is read out, with no t() around them."""
    between_tags = re.findall(r'(?:[\w"}]|\n *)>([^<>{}$`;=()]*)(?=<|\$\{)', script)
    attributes = re.findall(r'(?:aria-label|title|placeholder|alt)="([^"$]*)', script)
    texts = between_tags + attributes
    return {word for text in texts for word in re.findall("[A-Za-z]{2,}", text)}


def test_every_text_has_its_portuguese_and_none_is_left_over():
    used = set().union(*map(texts_in, SCRIPTS.values()))
    assert used - PORTUGUESE.keys() == set()
    assert PORTUGUESE.keys() - used == set()


def test_a_translation_has_the_blanks_of_its_text_and_is_not_a_copy_of_it():
    for text, translation in PORTUGUESE.items():
        assert sorted(re.findall(r"\{\w+\}", text)) == sorted(re.findall(r"\{\w+\}", translation)), text
    assert {text for text, translation in PORTUGUESE.items() if text == translation} == {"Token"}


def test_no_template_has_a_text_outside_the_catalogue():
    assert bare_texts_in('html`<p class="a">Send ${x}</p><b title="Now">crew</b>`') == {"Send", "Now", "crew"}
    bare = set().union(*map(bare_texts_in, SCRIPTS.values()))
    assert bare <= {"Sagwatch", "API", "SARFI", "GeoJSON", "sagwatch", "rejected", "SITE", "retry"}


def test_a_text_is_always_written_out_where_it_is_translated():
    for path, script in SCRIPTS.items():
        if path.name != "language.js":
            assert not re.search(r'\bt\(\s*[^"\s]', script), path


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_cause_has_a_name(language):
    assert {f"cause_{cause}" for cause in CAUSES} <= catalogue(language).keys()


def test_every_kind_of_alert_has_a_name():
    terms = next(script for path, script in SCRIPTS.items() if path.name == "terms.js")
    assert all(f"  {kind}: t(" in terms for kind in AlertKind.__args__)
