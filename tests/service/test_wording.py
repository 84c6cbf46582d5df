import re
from pathlib import Path
from string import Formatter
from zoneinfo import ZoneInfo

import orjson
import pytest

from analytics.notes import from_plain, note
from service.outputs.wording.sentences import LANGUAGES, Wording, catalogue
from tests.support.pipeline import NOON

ROOT = Path(__file__).parents[2]


def blanks(language):
    return {
        kind: {name for _, name, _, _ in Formatter().parse(text) if name}
        for kind, text in catalogue(language).items()
    }


def test_every_sentence_is_in_both_languages_with_the_same_blanks():
    assert blanks("pt-BR") == blanks("en")


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_kind_of_note_in_the_source_has_a_sentence(language):
    sources = [
        path
        for name in ("analytics", "precompute", "ingest", "service")
        for path in (ROOT / name).rglob("*.py")
    ]
    kinds = {
        kind
        for path in sources
        for kind in re.findall(r'(?<![\w.])note\(\s*"([\w-]+)"', path.read_text("utf-8"))
    }
    assert "fault_report" in kinds
    assert kinds - catalogue(language).keys() == set()


def test_portuguese_has_a_decimal_comma_and_the_day_first():
    passed = note("impact_factor_passed", meter="m.1", days=30, limit=1.0, value=1.25, start_us=NOON)
    assert Wording("pt-BR", ZoneInfo("America/Sao_Paulo")).say(passed) == (
        "O fator de impacto de 30 dias do medidor m.1 ultrapassou a referência de 1,0: "
        "chegou a 1,250 em 01/03/2026 09:00:00 (-03)."
    )


def test_a_users_text_is_not_read_as_a_blank():
    assert Wording().say(note("cleared_by", device="{device.__class__}")) == "Cleared by {device.__class__}."


def test_a_note_comes_back_from_json_as_it_was():
    nested = note(
        "likeliest_lines", candidates=(note("candidate", line="l1", distance_km=0.5, probability=0.1),)
    )
    assert from_plain(orjson.loads(orjson.dumps(nested))) == nested
