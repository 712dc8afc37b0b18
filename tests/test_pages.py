"""The manual's links lead somewhere, and the README quotes what its commands print."""

import re
from pathlib import Path

import pytest

from tests.support.command_line import mmbot

ROOT = Path(__file__).parents[1]
READMES = sorted(ROOT.glob("README*.md"))
PAGES = [*READMES, *sorted(ROOT.glob("docs/*.md"))]


def text(page):
    return page.read_text(encoding="utf-8")


def leads_somewhere(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / (name or page.name)
    if not (anchor and target.is_file()):
        return target.exists()
    headings = re.findall(r"^#+ (.*)", text(target), re.M)
    return anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    links = re.findall(r"\]\((?!https:)([^)]+)\)", text(page))
    assert [link for link in links if not leads_somewhere(page, link)] == []


def test_the_readme_leads_to_every_page():
    readme = text(ROOT / "README.md")
    assert [
        page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name}" not in readme
    ] == []


@pytest.mark.parametrize("readme", READMES, ids=lambda page: page.name)
def test_quoted_output_is_what_the_command_prints(readme, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    for folder in "config", "docs":
        (tmp_path / folder).symlink_to(ROOT / folder)
    # A block's first command, and the first indented lines before any other block.
    examples = re.findall(r"```sh\n\S*mmbot ([^#\n]*)[^`]*```[^`]*?\n((?:    .*\n)+)", text(readme))
    assert examples
    for command, quoted in examples:
        day = ["--date", "2026-12-21"] if "--dry-run" in command else []
        printed = mmbot(*command.split(), *day).out.replace("\N{NO-BREAK SPACE}", " ")
        assert [line for line in quoted.splitlines() if line[4:] not in printed] == []
