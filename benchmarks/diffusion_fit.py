"""Fitting the iPhone line: Launchcast's sampler against PyMC's default, and the first compilation.

    python -m benchmarks.diffusion_fit [warm] [peer] [cold]

The peer is `pm.sample` on the PyMC model, which has the same posterior.
Times are CPU seconds, and effective samples are those of the worst parameter.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time

import numpy as np
import pymc as pm

from benchmarks.accuracy_lines import project_history
from diffusion.generations.data.history import History
from diffusion.generations.fit import Fit, fit_model
from diffusion.generations.model import generations_model
from diffusion.inference.diagnostics import Diagnostics

AS_OF = "2017-09-21"
FIRST_FIT = """
import time
from diffusion.generations.fit import fit_model
from diffusion.generations.simulate import simulate_line
line, times = simulate_line(generations=3).history, []
for _ in range(2):
    began = time.process_time()
    fit_model(line)
    times.append(time.process_time() - began)
print(f"{times[0] - times[1]:.1f}")
"""


def warm(history: History) -> float:
    fit_model(history)
    began = time.process_time()
    fits = [fit_model(history, seed=seed) for seed in (1, 2, 3)]
    seconds = (time.process_time() - began) / len(fits)
    effective = np.mean([fit.diagnostics.effective_draws for fit in fits if fit.diagnostics])
    print(
        f"Launchcast: {seconds:.1f} s, {effective:.0f} effective samples, {effective / seconds:.1f} a second"
    )
    return effective / seconds


def peer(history: History, draws: int) -> float:
    unfitted = Fit("default", history)
    model = generations_model(unfitted.design, unfitted.priors)
    clock: list[float] = []

    def tick(**_: object) -> None:
        clock.append(time.process_time())

    with model:  # timed from the first draw, so its compilation is free
        trace = pm.sample(
            draws,
            tune=draws,
            chains=2,
            cores=1,
            random_seed=0,
            progressbar=False,
            callback=tick,
        )
    names = [variable.name for variable in model.free_RVs]
    chains = np.concatenate(
        [trace.posterior[name].to_numpy().reshape(2, draws, -1) for name in names], axis=2
    )
    seconds, effective = clock[-1] - clock[0], Diagnostics.of(chains, 0).effective_draws
    print(f"PyMC: {seconds:.1f} s, {effective:.0f} effective samples, {effective / seconds:.1f} a second")
    return effective / seconds


def cold() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for label in ("on a new machine", "in each later process"):
            run = subprocess.run(
                [sys.executable, "-c", FIRST_FIT],
                env=os.environ | {"NUMBA_CACHE_DIR": folder},
                capture_output=True,
                text=True,
                check=True,
            )
            print(f"Importing and compiling {label}: {run.stdout.strip()} s", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["warm", "peer", "cold"])
    parser.add_argument(
        "--draws", type=int, default=200, help="the peer's draws and tuning steps in each chain"
    )
    options = parser.parse_args()
    history = project_history("iphone").until(AS_OF)
    ours = warm(history) if "warm" in options.parts else None
    theirs = peer(history, options.draws) if "peer" in options.parts else None
    if ours and theirs:
        print(f"Launchcast gives {ours / theirs:.0f} times the effective samples a second.")
    if "cold" in options.parts:
        cold()


if __name__ == "__main__":
    main()
