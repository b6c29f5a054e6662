"""The README and the tutorials give what they show."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from docs.tools import CHECKOUT
from docs.tools.examples import RUN_BY_CI, TUTORIALS, follow, shows

PRINTED = "Model 4: about 14,500 units\non 2024-08-02, in Q3 2024.\nBetter than the guess, by -12%."


@pytest.mark.parametrize(
    ("shown", "agrees"),
    [
        (PRINTED, True),
        (PRINTED.replace("\n", "\n\n   "), True),
        (PRINTED.replace("14,500", "14,900"), True),
        ("...\non 2024-08-02, in Q3 2024.\n...", True),
        ("Model 4:\n...\nby -12%.", True),
        (PRINTED.replace("14,500", "17,000"), False),
        (PRINTED.replace("-12", "+12"), False),
        (PRINTED.replace("Better", "Worse"), False),
        (PRINTED.replace("08-02", "08-03"), False),
        (PRINTED.replace("Q3 2024", "Q3 2025"), False),
        ("Model 4: about 14,500 units", False),
        ("on 2024-08-02, in Q3 2024.\n...", False),
        ("...\nBetter than\n...\nModel 4\n...", False),
    ],
)
def test_output_may_differ_only_in_spacing_and_by_noise(shown, agrees):
    assert shows(shown, PRINTED) is agrees


def test_the_ends_of_a_range_may_move_by_a_tenth_of_its_width():
    assert shows("between 10 and 110", "between 19 and 101")
    assert not shows("between 10 and 110", "between 21 and 110")
    assert not shows("(190 to 210)", "(190 to 215)")


@pytest.mark.parametrize(
    "blocks",
    ["```sh\nfalse | cat\n```", "```python\nprint(2)\n```\n```text\n3\n```", "```console\n$ ls\n```"],
)
def test_an_example_that_fails_or_is_not_checked_is_caught(blocks, tmp_path):
    (tmp_path / "page.md").write_text(blocks)
    with pytest.raises(AssertionError):
        follow(tmp_path / "page.md", tmp_path, Path(sys.executable).parent)


def test_the_examples_that_are_not_followed_here_are_steps_of_ci():
    assert set((CHECKOUT / ".ci" / "run").read_text().splitlines()) >= RUN_BY_CI


@pytest.fixture(scope="module")
def new_copy(tmp_path_factory):
    """The repository's files, after its README has been followed. That makes the copy's own environment."""
    folder = tmp_path_factory.mktemp("launchcast")
    listed = subprocess.check_output(["git", "ls-files", "-z"], cwd=CHECKOUT, text=True)
    for name in filter(None, listed.split("\0")):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(CHECKOUT / name, folder / name)
    follow(folder / "README.md", folder, folder / ".venv" / "bin")
    return folder


@pytest.mark.examples
def test_the_readme_leads_to_a_report(new_copy):
    for project in ("launchcast-demo", "my-product"):
        assert "Nimbus 8" in (new_copy / project / "report.html").read_text(encoding="utf-8")


@pytest.mark.examples
@pytest.mark.parametrize("tutorial", TUTORIALS, ids=lambda page: page.stem)
def test_a_tutorial_gives_what_it_shows(tutorial, new_copy):
    assert "```text" in tutorial.read_text(encoding="utf-8")
    follow(tutorial, new_copy, new_copy / ".venv" / "bin")
