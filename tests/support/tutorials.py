"""The commands of the pages in docs/tutorials, so that tests run what a reader would type."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[2]


def commands(page, heading=""):
    """Each line of the `sh` blocks as a list of words; with a `heading`, those of its section."""
    text = (ROOT / "docs/tutorials" / page).read_text("utf-8")
    if heading:
        text = re.search(rf"^#+ {heading}\n(.*?)(?=^##|\Z)", text, re.DOTALL | re.MULTILINE)[1]
    blocks = re.findall(r"```sh\n(.*?)\n```", text, re.DOTALL)
    return [shlex.split(line, comments=True) for block in blocks for line in block.splitlines()]


def expand_globs(words):
    """The words as a shell would pass them on."""
    return [found for word in words for found in (Path().glob(word) if "*" in word else [word])]
