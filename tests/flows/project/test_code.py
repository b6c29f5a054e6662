"""A step's key changes with the code that it depends on, and with no other."""

import re
import shutil
from functools import cache

import grimp
import pytest

from flows.project import catalogue, code
from flows.project.comments import Comments
from flows.steps import attachments, backtest, comments, forecast, load, topics

STEPS = {
    "sales": load.load_sales,
    "comment file": comments._load_file,
    "saved pages": comments._load_saved_pages,
    "signals": Comments,
    "topics": topics.cache_topics,
    "fit": forecast.cache_fit,
    "fold": backtest._forecast_fold,
    "backtest": backtest.cache_backtest,
    "explanation": forecast.cache_explanation,
    **attachments._ANALYSERS,
}
SALES_MODEL = {"fit", "fold", "backtest", "explanation"}


@pytest.fixture(scope="module")
def copy_of_source(tmp_path_factory):
    root = tmp_path_factory.mktemp("source")
    for package in code._PACKAGES:
        shutil.copytree(code._ROOT / package, root / package, ignore=shutil.ignore_patterns("__pycache__"))
    return root


@pytest.fixture
def redone_by(copy_of_source, monkeypatch):
    """The steps whose keys change when a line is added to a file."""
    monkeypatch.setattr(code, "_ROOT", copy_of_source)

    def forget():
        for function in vars(code).values():
            getattr(function, "cache_clear", lambda: None)()

    def digests():
        forget()
        return {name: code.code_digest(step) for name, step in STEPS.items()}

    def edit(file, line="# edited"):
        path, before = copy_of_source / file, digests()
        path.write_text(f"{path.read_text()}{line}\n")
        return {name for name, digest in digests().items() if digest != before[name]}

    yield edit
    forget()


@pytest.mark.parametrize(
    ("file", "steps"),
    [
        ("flows/pipeline.py", set()),
        ("flows/runtime/alerts.py", set()),
        ("diffusion/viral/moments.py", {"viral"}),
        ("diffusion/network/simulate.py", {"network"}),
        ("diffusion/social/fit.py", {"social"}),
        ("diffusion/generations/kernels.py", SALES_MODEL),
        ("diffusion/inference/nuts.py", {*SALES_MODEL, "social"}),
        ("nlp/inference.py", {"signals", "topics"}),  # reached only by an import inside a function
        ("storage/forums/xenforo.py", {"saved pages", "signals"}),
    ],
)
def test_an_edit_redoes_just_the_steps_that_depend_on_it(redone_by, file, steps):
    assert redone_by(file) == steps


def test_a_fix_in_a_new_subfolder_is_not_masked(redone_by, copy_of_source):
    folder = copy_of_source / "diffusion/viral/new/deeper"
    folder.mkdir(parents=True)
    (folder / "part.py").touch()
    assert redone_by("diffusion/viral/new/deeper/part.py") == set()
    redone_by(
        "diffusion/viral/moments.py", "def later():\n    from .new.deeper import (\n        part,\n    )"
    )
    assert redone_by("diffusion/viral/new/deeper/part.py") == {"viral"}


@cache
def import_graph():
    return grimp.build_graph(*code._PACKAGES, cache_dir=None)


@pytest.mark.parametrize("name", STEPS)
def test_no_import_that_grimp_sees_is_missed(name):
    modules = code.dependencies(STEPS[name])
    below_flows = [module for module in modules if not module.startswith("flows")]
    assert below_flows
    for module in below_flows:
        assert import_graph().find_modules_directly_imported_by(module) <= modules


def test_no_module_is_imported_by_a_name_that_cannot_be_followed():
    for package in code._PACKAGES:
        for path in (code._ROOT / package).rglob("*.py"):
            for argument in re.findall(r"import_module\((.*)", path.read_text()):
                is_library = re.match(rf'f?"(?!{"|".join(code._PACKAGES)})\w', argument)
                # The readers' package lists the modules that it loads under TYPE_CHECKING.
                assert is_library or path.match("storage/files/__init__.py"), path


def test_a_step_that_cannot_be_followed_is_refused():
    with pytest.raises(ValueError, match="top level"):
        code.code_digest(lambda: None)


def test_a_catalogues_fits_follow_its_model_and_its_comments_but_not_the_lines_model():
    modules = code.dependencies(catalogue._model)
    assert {"diffusion.catalogue.effects", "nlp.intent", "nlp.run_up", "nlp.model"} <= modules
    assert not any(module.startswith("diffusion.generations") for module in modules)
