import os
import subprocess
import sys

FILES = {
    "__init__.py": "",
    "constants.py": "SLOPE = 2.0\n",
    "unrelated.py": "",
    "pieces/__init__.py": "",
    "pieces/line.py": """
from diffusion.inference.jit import inner_jit
from model.constants import SLOPE

@inner_jit
def line(x):
    return SLOPE * x + 1
""",
    "kernel.py": """
from diffusion.inference.jit import jit
from .pieces.line import line

@jit
def kernel(x):
    return line(x)
""",
}
SCRIPT = "from model.kernel import kernel; print(kernel(10.0), sum(kernel.stats.cache_hits.values()))"


def test_a_kernel_is_compiled_again_when_a_callee_or_a_constant_changes_and_only_then(tmp_path):
    for name, source in FILES.items():
        (tmp_path / "model" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "model" / name).write_text(source)

    def value_and_cache_hits(name=None, source=None):
        if name:
            (tmp_path / "model" / name).write_text(source)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        words = [sys.executable, "-B", "-c", SCRIPT]
        return subprocess.check_output(words, cwd=tmp_path, env=environment, text=True).split()

    assert value_and_cache_hits() == ["21.0", "0"]
    assert value_and_cache_hits("unrelated.py", "OTHER = 1\n") == ["21.0", "1"]
    assert value_and_cache_hits("pieces/line.py", FILES["pieces/line.py"].replace("+ 1", "+ 5")) == [
        "25.0",
        "0",
    ]
    assert value_and_cache_hits("constants.py", "SLOPE = 3.0\n") == ["35.0", "0"]
