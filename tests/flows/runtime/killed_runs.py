"""A script: runs a project again and again, killing each run a little further on, until one finishes.

A run dies just before a transaction commits or a file takes its name, which is when most is at stake. After
each death this prints the step it died in and what a reader then sees. Forking spares the imports.
"""

import json
import os
import signal
import sys
from contextlib import closing
from pathlib import Path

import spacy  # noqa: F401
import sqlalchemy
from fsspec.implementations.local import LocalFileSystem
from prefect.runtime import task_run

import launchcast.deployments
from flows.project import report_file
from flows.project.publication import load_publication
from flows.project.workspace import Workspace


def run_until_a_new_step_writes(folder, survived):
    def die_once_per_step(*_):
        step = task_run.task_name
        if step and step not in survived.read_text().splitlines():
            survived.write_text(f"{survived.read_text()}{step}\n")
            os.kill(os.getpid(), signal.SIGKILL)

    def before(action, function):
        return lambda *arguments: (action(*arguments), function(*arguments))[1]

    report_file.write_atomically = before(die_once_per_step, report_file.write_atomically)
    LocalFileSystem.mv = before(die_once_per_step, LocalFileSystem.mv)
    sqlalchemy.event.listen(sqlalchemy.Engine, "commit", die_once_per_step)
    launchcast.run(folder)


def main(folder):
    survived = folder / "survived.txt"
    survived.touch()
    while True:
        if (child := os.fork()) == 0:
            run_until_a_new_step_writes(folder, survived)
            os._exit(0)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        with closing(Workspace(folder)) as workspace:
            served = load_publication(workspace.database)
        seen = {"code": code, "step": survived.read_text().splitlines()[-1], "run": served.run.id}
        print(json.dumps(seen | {"median": served.forecast.tables["total"]["median"].tolist()}), flush=True)
        if code != -signal.SIGKILL:
            return


if __name__ == "__main__":
    main(Path(sys.argv[1]))
