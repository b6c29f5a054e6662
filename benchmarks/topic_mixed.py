"""Topics amid unrelated text: `python -m benchmarks.topic_mixed [--bertopic]`.

Each labelled set is mixed with four times as many comments on something else. BERTopic installs into
.venv-bertopic, downloads a sentence encoder, and takes some minutes for each mix.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import DATA
from benchmarks.peers import PEERS, peers_python
from benchmarks.topic_cases import LABELLED, MIXED, mix, mixed_scores
from nlp.tokens import tokenise
from nlp.topics import fit_topics


def launchcast(texts, seeds):
    start = time.process_time()
    return fit_topics(tokenise(texts), seeds=seeds).shares[:, : len(seeds)], time.process_time() - start


def bertopic(texts, seeds):
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "input.json"), Path(folder, "output.npz")
        source.write_text(json.dumps({"texts": texts, "seeds": list(seeds.values())}))
        subprocess.run([peers_python("bertopic"), PEERS / "guided.py", source, target], check=True)
        found = np.load(target)
        return found["shares"], float(found["seconds"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bertopic", action="store_true", help="score BERTopic too")
    methods = [launchcast, bertopic] if parser.parse_args().bertopic else [launchcast]
    if not DATA.is_dir():
        sys.exit(f"{DATA} is absent.")
    fit_topics(tokenise(["camera"]))  # loads the libraries
    for name, unrelated in MIXED:
        table, seeds = mix(DATA, name, unrelated), LABELLED[name].seeds
        print(f"\n{name} with {' and '.join(unrelated)}, {len(table):,} comments")
        for method in methods:
            shares, seconds = method(table["text"].tolist(), seeds)
            scores = mixed_scores(table["labels"], pd.DataFrame(shares, columns=list(seeds)))
            each = ", ".join(f"{topic} {value:.0%}" for topic, value in scores["top_50"].items())
            print(
                f"  {method.__name__}: takes {scores['off_topic'].sum():.1%} of the unrelated text; shares "
                f"{scores['ratio'].min():.2f} to {scores['ratio'].max():.2f} of the true ones; top 50 "
                f"{scores['top_50'].mean():.0%} ({each}); {seconds:.0f} CPU seconds",
                flush=True,
            )


if __name__ == "__main__":
    main()
