"""The manual's claims that can be held to the code."""

import re
import shlex
import subprocess

import pytest
import typer

from diffusion import calendar
from diffusion.social import analysis as social
from diffusion.viral import options as viral
from docs.tools import CHECKOUT
from flows.runtime import deadline
from launchcast.cli import app
from launchcast.service import downloads, guard
from nlp import seeds, sentiment, sentiment_model, tokens, vocabulary
from storage.files import limits
from storage.forums import collect, fetch
from storage.store import jobs

PAGES = sorted((CHECKOUT / "docs").rglob("*.md"))
TEXT = "\n".join(page.read_text(encoding="utf-8") for page in [*PAGES, *CHECKOUT.glob("*.md")])


def test_every_page_is_in_the_menu_and_in_the_readme():
    for contents in ("mkdocs.yml", "README.md"):
        listed = (CHECKOUT / contents).read_text(encoding="utf-8")
        assert [page for page in PAGES if page.relative_to(CHECKOUT / "docs").as_posix() not in listed] == []


def test_every_source_file_and_benchmark_that_is_named_exists():
    files = subprocess.check_output(["git", "ls-files"], cwd=CHECKOUT, text=True).split()
    named = {*re.findall(r"`([a-z_/]+\.py)`", TEXT)}
    named |= {f"benchmarks/{name}.py" for name in re.findall(r"benchmarks\.([a-z_]+)", TEXT)}
    assert (
        named and [name for name in named if not any(f"/{file}".endswith(f"/{name}") for file in files)] == []
    )


def test_every_command_that_is_shown_has_those_flags():
    commands = typer.main.get_command(app).commands
    shown = [shlex.split(line, comments=True) for line in re.findall(r"(?m)^launchcast ([a-z]+ .*)", TEXT)]
    assert shown
    for name, *words in shown:
        known = {flag for parameter in commands[name].params for flag in parameter.opts}
        assert {word for word in words if word.startswith("--")} <= known, name


@pytest.mark.parametrize(
    ("row", "limit"),
    [
        ("a text file's columns", limits.COLUMNS),
        ("a comment in a file", limits.COMMENT_CHARACTERS),
        ("a comment from a forum", collect.MAX_COMMENT_LENGTH),
        ("what the tokeniser reads", tokens._MAX_CHARACTERS),
        ("what VADER reads", sentiment._MAX_WORDS),
        ("what a trained model", sentiment_model._MOST_TOKENS),
        ("the vocabulary", vocabulary.MOST_WORDS),
        ("topics", seeds.MOST_TOPICS),
        ("pages in one run", fetch.MAX_PAGES),
        ("a wait", fetch.LONGEST_WAIT),
        ("the horizon of sales", calendar.LONGEST_HORIZON),
        ("the horizon of a campaign", viral.MAX_HORIZON_DAYS),
        ("the horizon of a survey", social.MAX_HORIZON),
        ("a scheduled run", deadline.TIMEOUT_MINUTES),
        ("a request", guard.BODY_BYTES),
        ("unfinished jobs", jobs.MOST_UNFINISHED),
        ("stored jobs", jobs.MOST_STORED),
        ("comments in a download", downloads.MOST_COMMENTS),
    ],
)
def test_a_limit_is_that_of_the_code(row, limit):
    table = (CHECKOUT / "docs" / "reference" / "limits.md").read_text(encoding="utf-8")
    assert re.search(rf"(?m)^\| {row}[^|]*\| {limit:,.0f}[ ,]\D", table)
