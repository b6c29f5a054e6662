import inspect

import pytest

import launchcast
from docs.reference import PAGE, page, sections

FUNCTIONS = [name for name in launchcast.__all__ if name.islower()]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_documents_its_arguments_result_and_errors(name):
    function = getattr(launchcast, name)
    parts = sections(function)
    documented = [argument.name.lstrip("*") for argument in parts["parameters"]]
    assert documented == list(inspect.signature(function).parameters)
    assert parts["returns"][0].description and parts["raises"][0].annotation == "InputError"


def test_the_reference_page_is_current():
    assert PAGE.read_text(encoding="utf-8") == page(), "run `make docs`"
