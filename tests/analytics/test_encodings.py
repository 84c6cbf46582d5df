import pytest

from analytics.encodings import decoded


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *(
            ("Início;Duração;Tensão", page)
            for page in ("utf-8-sig", "utf-32", "utf-16-be", "cp850", "mac_roman")
        ),
        ("! padding\n" * 2000 + "New Line.São_João", "cp1252"),
        ("═" * 30 + "\nDuração;Início", "cp850"),
        ("1,母线电压Ua,A", "gbk"),
        ("1,Напряжение фазы,A", "cp1251"),
    ],
    ids=lambda value: value[-10:],
)
def test_a_text_is_read_in_the_encoding_that_wrote_it(text, encoding):
    assert decoded(text.encode(encoding)) == text
