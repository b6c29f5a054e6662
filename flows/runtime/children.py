"""Child processes that end with their parent, even when it is killed."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable


def start_child(module: str, *arguments: str, stdout: int | None = None) -> subprocess.Popen[bytes]:
    """Run `module`, which must call `follow_parent`. Ctrl-C reaches only the parent, which stops it."""
    command = [sys.executable, "-P", "-m", module, *arguments]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=stdout, bufsize=0, start_new_session=True)


def stop_child(child: subprocess.Popen[bytes]) -> None:
    assert child.stdin is not None
    child.stdin.close()
    try:
        child.wait(timeout=3)
    except subprocess.TimeoutExpired:  # compiled code can keep the child from noticing
        child.kill()
        child.wait()


def follow_parent(on_message: Callable[[], None] = lambda: None) -> None:
    """Exit once the parent closes our standard input. The databases roll back whatever was under way."""

    def watch() -> None:
        while os.read(sys.stdin.fileno(), 4096):
            on_message()
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
