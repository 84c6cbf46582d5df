"""The manual as a whole: its links, its length, and the pages that come from the code."""

import re
from pathlib import Path

import pytest

from docs.generate.markdown import anchor
from docs.generate.pages import current_files

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("README*.md"), *(ROOT / "docs").rglob("*.md")])
SOURCE_FOLDERS = ("analytics", "benchmarks", "deploy", "docs", "ingest", "precompute", "service", "tests")


def text_of(page):
    return page.read_text(encoding="utf-8")


def prose_of(page):
    return re.sub(r"^```.*?^```", "", text_of(page), flags=re.MULTILINE | re.DOTALL)


def links_of(page):
    """The file and the anchor of each link within the project."""
    for target in re.findall(r"\]\(([^)\s]+)\)", prose_of(page)):
        if "://" not in target:
            path, _, name = target.partition("#")
            yield (page.parent / path).resolve() if path else page, name


def anchors_of(page):
    return set(map(anchor, re.findall(r"^#+ (.+)", prose_of(page), re.MULTILINE)))


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_link_or_anchor_is_dead(page):
    dead = [
        f"{path}#{name}"
        for path, name in links_of(page)
        if not path.exists() or (name and name not in anchors_of(path))
    ]
    assert not dead


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_files_and_benchmarks_that_a_page_names_exist(page):
    text = text_of(page)
    paths = re.findall(rf"[` ]((?:{'|'.join(SOURCE_FOLDERS)})/[\w./-]*[\w/])", text)
    paths += [f"benchmarks/{name}.py" for name in re.findall(r"-m benchmarks\.(\w+)", text)]
    assert not [path for path in paths if not (ROOT / path).exists()]


def test_every_page_and_picture_is_linked_from_another():
    linked = {path for page in PAGES for path, _ in links_of(page) if path != page}
    assert not {*PAGES, *(ROOT / "docs" / "images").iterdir()} - linked


def test_the_pages_that_errors_and_comments_name_exist():
    patterns = ("*.py", "*.toml", "*.yaml", "*.yml", "*.xml", "*.sh", "*.conf")
    files = (file for folder in SOURCE_FOLDERS for each in patterns for file in (ROOT / folder).rglob(each))
    named = {name for file in files for name in re.findall(rb"\bdocs/[\w/.-]+\.md", file.read_bytes())}
    assert named
    assert not [name for name in named if not (ROOT / name.decode()).exists()]


def test_the_manual_stays_short_enough_to_finish():
    read_through = (page for page in PAGES if page.parent.name != "reference" and ".pt-BR" not in page.name)
    words = {page: len(text_of(page).split()) for page in read_through}
    assert sum(words.values()) <= 15_000
    assert all(count < 1_200 for page, count in words.items() if page.parent.name == "guides")


def test_the_generated_reference_is_current():
    stale = [name_of(path) for path, text in current_files().items() if text != text_of(path)]
    assert not stale, "run: python -m docs.generate"
