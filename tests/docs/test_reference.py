import inspect

import pytest

import launchcast
from docs.tools.markdown import page, sections
from docs.tools.reference import FOLDER, PAGES

FUNCTIONS = [name for name in launchcast.__all__ if name.islower()]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_documents_its_arguments_result_and_errors(name):
    function = getattr(launchcast, name)
    parts = sections(function)
    documented = [argument.name.lstrip("*") for argument in parts["parameters"]]
    assert documented == list(inspect.signature(function).parameters)
    assert parts["returns"][0].description and parts["raises"][0].annotation == "InputError"


@pytest.mark.parametrize("name", PAGES)
def test_a_generated_page_is_current(name):
    assert (FOLDER / name).read_text(encoding="utf-8") == page(PAGES[name]()), "run `make docs`"
