"""The libraries that Launchcast is measured against. They install into .venv-peers, apart from it."""

import subprocess
import sys
from pathlib import Path

PEERS = Path(__file__).parent


def peers_python(name="peers"):
    """A peer that is too large to install for every benchmark has an environment and a list of its own."""
    environment = PEERS.parents[1] / f".venv-{name}"
    wanted = PEERS / ("requirements.txt" if name == "peers" else f"{name}.txt")
    python, installed = environment / "bin/python", environment / "done"
    if not installed.exists() or installed.read_text() != wanted.read_text():
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "-r", wanted], check=True)
        installed.write_text(wanted.read_text())
    return python
