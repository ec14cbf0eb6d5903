"""The Markdown files point only at files, headings, commands and flags that exist."""

import re
import tomllib
from collections import Counter
from functools import cache
from itertools import pairwise
from urllib.parse import unquote, urlsplit

import pytest
import typer.main
import yaml
from markdown_it import MarkdownIt

from eegaffect.cli import app
from support import ROOT

FOLDERS = ("benchmarks", "docker", "docs", "examples", "models", "tests")
PAGES = sorted([*ROOT.glob("*.md"), *(p for name in FOLDERS for p in (ROOT / name).rglob("*.md"))])
PROGRAM = typer.main.get_command(app)

on_each_page = pytest.mark.parametrize("page", PAGES, ids=lambda p: p.relative_to(ROOT).as_posix())


@cache
def tokens(page):
    """The page's blocks, each followed by what it holds."""
    blocks = MarkdownIt().enable("table").parse(page.read_text("utf-8"))
    return [token for block in blocks for token in (block, *(block.children or ()))]


def anchors(page):
    """The names that GitHub gives to the page's headings."""
    found, seen = tokens(page), Counter()
    for opening, heading in pairwise(found):
        if opening.type == "heading_open":
            text = "".join(part.content for part in heading.children)
            name = re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-")
            yield f"{name}-{seen[name]}" if seen[name] else name
            seen[name] += 1


def broken_links(page):
    for token in tokens(page):
        link = token.attrs.get("href") or token.attrs.get("src")
        if link and not (parts := urlsplit(link)).scheme:
            target = (page.parent / unquote(parts.path)).resolve() if parts.path else page
            into_a_page = parts.fragment and target.suffix == ".md"
            if not target.exists() or (into_a_page and parts.fragment not in anchors(target)):
                yield link


def command_lines(page):
    """The words after `eegaffect` in code. Within a sentence, a command's name may stand first."""
    for token in tokens(page):
        if token.type == "fence" and token.info in ("sh", "bash", "console", "powershell"):
            lines = token.content.replace("\\\n", " ").splitlines()
        elif token.type == "code_inline":
            bare = token.content.partition(" ")[0] in PROGRAM.commands
            lines = [f"eegaffect {token.content}" if bare else token.content]
        else:
            continue
        for line in lines:
            for part in re.split(r"[|;&]", line.partition("#")[0]):
                if match := re.match(r"\s*(?:\w+=\S+ +)*(?:python -m )?eegaffect +(\S.*)", part):
                    yield match[1].split()


def unknown_words(page):
    for words in command_lines(page):
        command, name = PROGRAM, "eegaffect"
        for word in words:
            if word.startswith("--"):
                flags = [flag for p in command.params for flag in (*p.opts, *p.secondary_opts)]
                if word.partition("=")[0] not in (*flags, "--help"):
                    yield f"{name} {word}"
            elif hasattr(command, "commands") and not word.isupper():
                if word not in command.commands:
                    yield f"{name} {word}"
                    break
                command, name = command.commands[word], f"{name} {word}"


@on_each_page
def test_links_lead_somewhere(page):
    assert list(broken_links(page)) == []


@on_each_page
def test_commands_and_flags_exist(page):
    assert list(unknown_words(page)) == []


def test_the_checks_find_planted_mistakes(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# A `model`'s card\n\n"
        "[Sound](#a-models-card), [no heading](page.md#card), ![no file](gone.png).\n\n"
        "Run `serve sim --port 0`, `predict --port 0` or `eegaffect listen`.\n\n"
        "```sh\neegaffect serve lsl \\\n  --colour red  # --not-a-flag\n```\n"
    )
    assert list(broken_links(page)) == ["page.md#card", "gone.png"]
    assert list(unknown_words(page)) == [
        "eegaffect predict --port",
        "eegaffect listen",
        "eegaffect serve --colour",
    ]


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    pages = [page.relative_to(ROOT).as_posix() for page in (ROOT / "docs").rglob("*.md")]
    assert [page for page in pages if f"({page})" not in readme] == []


def test_the_citation_has_the_version_of_the_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == project["version"]
