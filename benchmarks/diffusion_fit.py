"""Fitting the iPhone line: Launchcast's sampler against PyMC's default, and the first compilation.

    python -m benchmarks.diffusion_fit [warm] [peer] [cold]

The peer is the same posterior as an ordinary PyMC graph, and is checked against Launchcast's density.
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
import pytensor.tensor as pt

from benchmarks.accuracy_lines import project_history
from diffusion.generations.curves import FASTEST_FADE
from diffusion.generations.data.design import Design
from diffusion.generations.data.history import History
from diffusion.generations.fit import fit_model, starting_points
from diffusion.generations.kernels import log_posterior, pack
from diffusion.generations.observation import LEAST_NOISE, TAIL_FREEDOM
from diffusion.inference.diagnostics import Diagnostics
from diffusion.inference.mixture import Mixture

AS_OF = "2017-09-21"
FIRST_FIT = """
import time, nutpie, pymc
from diffusion.generations.fit import fit_model
from diffusion.generations.simulate import simulate_line
line, times = simulate_line(generations=3).history, []
for _ in range(2):
    began = time.process_time()
    fit_model(line)
    times.append(time.process_time() - began)
print(f"{times[0] - times[1]:.1f}")
"""


def prior_density(prior: Mixture, values: pt.TensorVariable) -> pt.TensorVariable:
    constants, whiteners = prior.marginal(prior.size)
    shocks = (whiteners * (values - prior.means[:, : prior.size])[:, None, :]).sum(axis=2)
    return pt.logsumexp(constants - (shocks**2).sum(axis=1) / 2)


def ordinary_model(design: Design) -> pm.Model:
    """The extended model of a line's total sales, without prices, comments or gaps."""
    timeline, cycle, edges = design.timeline, design.timeline.cycle, design.ages
    with pm.Model() as model:
        block = {name: pm.Flat(name, shape=prior.size) for name, prior in design.priors.items()}
        pm.Potential(
            "priors", sum(prior_density(prior, block[name]) for name, prior in design.priors.items())
        )
        size, p, q, burst, displacement = (
            pt.exp(block[n]) for n in ("size", "p", "q", "burst", "displacement")
        )
        fade = FASTEST_FADE / cycle * pt.sigmoid(block["fade"])

        def bass(age: pt.TensorVariable) -> pt.TensorVariable:
            decay = pt.exp(-(p + q)[:, None] * age)
            return (1 - decay) / (1 + (q / p)[:, None] * decay)

        steps = np.diff(edges) * fade * cycle / pt.log1p(fade * cycle)
        steps = steps / (1 + fade * (edges[:, 1:] + edges[:, :-1]) / 2) + burst * cycle * design.burst
        share = bass(pt.cumsum(steps, axis=1))
        market = size / bass(cycle * (1 + burst))[:, 0]
        carried = pt.sigmoid(block["upgrade"]) * (1 + (market[:-1] / market[1:]) ** 4) ** -0.25
        reached = [market[0] * share[0]]
        for g in range(1, design.waves):
            reached.append((market[g] + carried[g - 1] * (reached[-1] - market[g - 1])) * share[g])
        gross = pt.diff(pt.concatenate([pt.zeros((design.waves, 1)), pt.stack(reached)], axis=1), axis=1)
        lost = np.diff(edges[1:]) * displacement * share[1:] / (1 - share[1:] + displacement * share[1:])
        total = (gross.sum(axis=0) - (gross[:-1] * lost).sum(axis=0)) * pt.exp(
            design.season_basis @ block["season"]
        )

        # The lingering state is a linear filter of the misfits, so it needs no scan.
        logs = np.log(timeline.observed[-1] + timeline.floor[:-1])
        misfit = logs - pt.log(total + timeline.floor[:-1])
        memory, gain = pt.exp(-pt.exp(-block["memory"])), pt.sigmoid(block["gain"])
        lags = np.subtract.outer(np.arange(design.periods), np.arange(design.periods))
        state = ((lags > 0) * memory * gain * (memory * (1 - gain)) ** np.maximum(lags - 1, 0)) @ misfit
        scale = LEAST_NOISE + pt.exp(block["noise"] + block["past_noise"] * design.pastness)
        errors = pm.StudentT.dist(nu=TAIL_FREEDOM, mu=state, sigma=scale)
        pm.Potential("sales", (pm.logp(errors, misfit) - logs).sum())
    return model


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
    design = Design.of(history, "default")
    model, theta = ordinary_model(design), starting_points(design)[0]
    start = {name: values[0] for name, values in design.split(theta[None]).items()}
    np.testing.assert_allclose(model.compile_logp()(start), log_posterior(theta, pack(design))[0], rtol=1e-8)
    clock: list[float] = []

    def tick(**_: object) -> None:
        clock.append(time.process_time())

    with model:  # timed from the first draw, so its compilation is free
        trace = pm.sample(
            draws,
            tune=draws,
            chains=2,
            cores=1,
            initvals=start,
            random_seed=0,
            progressbar=False,
            callback=tick,
        )
    chains = np.concatenate([trace.posterior[name].to_numpy() for name in design.priors], axis=2)
    seconds, effective = clock[-1] - clock[0], Diagnostics.of(chains, 0).effective_draws
    print(f"PyMC: {seconds:.1f} s, {effective:.0f} effective samples, {effective / seconds:.1f} a second")
    return effective / seconds


def cold() -> None:
    with tempfile.TemporaryDirectory() as folder:
        caches = {"NUMBA_CACHE_DIR": folder, "PYTENSOR_FLAGS": f"base_compiledir={folder}"}
        for label in ("on a new machine", "in each later process"):
            run = subprocess.run(
                [sys.executable, "-c", FIRST_FIT],
                env=os.environ | caches,
                capture_output=True,
                text=True,
                check=True,
            )
            print(f"Compiling {label}: {run.stdout.strip()} s", flush=True)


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
