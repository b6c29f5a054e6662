"""Seconds for a word-of-mouth forecast, comparison fit included: python -m benchmarks.social"""

import time

import numpy as np

from diffusion.social import simulate
from diffusion.social.analysis import analyse
from diffusion.social.data import Launch, clean_survey

USUAL, HIGH_COUNTS = simulate.mixed(0.01, 0.2, 0.05, 12), simulate.mixed(0.02, 0.03, 0.3, 30)
CASES = [
    ("mixed, first call", "mixed", USUAL, 5, 600),
    ("mixed", "mixed", USUAL, 5, 600),
    ("mixed, 100,000 respondents", "mixed", USUAL, 5, 100_000),
    ("mixed, counts near 100", "mixed", HIGH_COUNTS, 11, 600),
    ("asymmetric", "asymmetric", USUAL, 5, 600),
    ("heterogeneous", "heterogeneous", USUAL, 5, 600),
]


def main() -> None:
    for name, model, segments, periods, respondents in CASES:
        rng = np.random.default_rng(0)
        adopters, adopted = simulate.launch(segments, 50_000, periods, rng)
        answers = simulate.survey(segments, adopted, periods, respondents, rng)
        wall, cpu = time.perf_counter(), time.process_time()
        analyse(Launch(adopters, 100_000), clean_survey(answers, periods), model=model, horizon=6)
        print(f"{name:28} {time.perf_counter() - wall:5.1f} s, {time.process_time() - cpu:5.1f} s of CPU")


if __name__ == "__main__":
    main()
