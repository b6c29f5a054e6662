"""numba's disk cache notices a change only in the file that defines a function."""

import ast
import builtins
import dis
from pathlib import Path

import nlp
from nlp import inference


def test_compiled_code_uses_nothing_of_ours_from_another_file():
    with_numba = [
        path.name for path in Path(nlp.__file__).parent.rglob("*.py") if "import numba" in path.read_text()
    ]
    assert with_numba == ["inference.py"]
    statements = ast.parse(Path(inference.__file__).read_text()).body
    literals = {
        statement.targets[0].id
        for statement in statements
        if isinstance(statement, ast.Assign) and isinstance(statement.value, ast.Constant)
    }
    compiled = {name: value.py_func for name, value in vars(inference).items() if hasattr(value, "py_func")}
    assert compiled
    for function in compiled.values():
        assert function.__module__ == inference.__name__
        used = {step.argval for step in dis.get_instructions(function) if step.opname == "LOAD_GLOBAL"}
        assert used <= {"np", *literals, *compiled, *dir(builtins)}
