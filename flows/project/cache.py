"""Which code made a result."""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]
_LIBRARIES = (
    "launchcast gensim numba numpy nutpie pandas prefect pymc scikit-learn scipy spacy vaderSentiment"
)


def library_versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES.split()}}


@cache
def code_digest(*folders: str) -> str:
    """A hash of the source directly in these folders. Part of a step's inputs, so a fix is never masked."""
    digest = hashlib.sha256()
    for folder in folders:
        for path in sorted((_ROOT / folder).glob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()
