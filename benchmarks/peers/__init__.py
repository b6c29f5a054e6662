"""The libraries that Launchcast is measured against. They install into .venv-peers, apart from it."""

import subprocess
import sys
from pathlib import Path

PEERS = Path(__file__).parent
_ENVIRONMENT = PEERS.parents[1] / ".venv-peers"


def peers_python():
    python, wanted, installed = _ENVIRONMENT / "bin/python", PEERS / "requirements.txt", _ENVIRONMENT / "done"
    if not installed.exists() or installed.read_text() != wanted.read_text():
        subprocess.run([sys.executable, "-m", "venv", _ENVIRONMENT], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "-r", wanted], check=True)
        installed.write_text(wanted.read_text())
    return python
