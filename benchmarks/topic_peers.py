"""The topic fit beside its peers, on one thread: `python -m benchmarks.topic_peers [--cap SECONDS] [FILE]`.

All fit 4 topics in yearly slices to the same counts of nine comments in ten. For perplexity, half the words
of each other comment give its shares, by one rule for all, and the rest are predicted. Coherence is the mean
NPMI of each topic's ten likeliest words. Times are CPU seconds. The peers are installed into .venv-peers.
"""

import argparse
import json
import os
import resource
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.base import clone

from benchmarks import DATA
from benchmarks.peers import PEERS, peers_python
from nlp.corpus import read_corpus
from nlp.describe import coherence
from nlp.tokens import tokenise
from nlp.topics import fit_topics
from storage.files import read_comments

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")
NAMES = {"topica": "topica DTM", "tomotopy": "tomotopy DTModel", "gensim": "gensim LdaSeqModel"}


class Split:
    def __init__(self, counts, slices):
        generator = np.random.default_rng(0)
        held = generator.random(len(slices)) < 0.1
        # The peers refuse empty comments, and know only the words that they were given.
        train = np.flatnonzero(~held & (counts.sum(axis=1) > 0))
        train = train[np.argsort(slices[train], kind="stable")]
        self.counts, self.train, self.slices = counts, counts[train], slices[train]
        test = counts[held].toarray().astype(int) * (self.train.sum(axis=0) > 0)
        self.given = generator.binomial(test, 0.5)
        self.hidden, self.test_slices = test - self.given, slices[held]

    def quality(self, words):
        """`words` is slice x topic x word."""
        words = np.maximum(words, 1e-12)
        words = words / words.sum(axis=2, keepdims=True)
        total = 0.0
        for given, hidden, at in zip(self.given, self.hidden, self.test_slices, strict=True):
            seen, shares = words[at][:, given > 0], np.full(words.shape[1], 1 / words.shape[1])
            for _ in range(30):
                shares = 0.25 + shares * (seen @ (given[given > 0] / (shares @ seen)))
                shares /= shares.sum()
            total += hidden[hidden > 0] @ np.log(shares @ words[at][:, hidden > 0])
        pooled = np.average(words, axis=0, weights=np.bincount(self.slices, self.train.sum(axis=1)))
        top = np.argsort(-pooled, axis=1)[:, :10]
        return {
            "perplexity": np.exp(-total / self.hidden.sum()),
            "coherence": np.mean(coherence(top.tolist(), self.counts)),
            "distinct top words": len(np.unique(top)),
        }


def run_peer(name, split, cap):
    """Its seconds and quality; only the former if it was stopped."""
    rows = split.train.tolil()
    documents = [
        np.repeat(row, np.int64(n)).astype(str).tolist() for row, n in zip(rows.rows, rows.data, strict=True)
    ]
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "input.json"), Path(folder, "output.npz")
        source.write_text(json.dumps({"documents": documents, "slices": split.slices.tolist(), "topics": 4}))
        finished = subprocess.run(
            [peers_python(), PEERS / "fit.py", name, source, target],
            env=os.environ | ONE_THREAD,
            preexec_fn=lambda: cap and resource.setrlimit(resource.RLIMIT_CPU, (cap, cap)),
        )
        if cap and -finished.returncode in (signal.SIGKILL, signal.SIGXCPU):
            return {"seconds": cap, "note": "stopped unfinished"}
        finished.check_returncode()
        found = np.load(target)
        words = np.zeros((*found["words"].shape[:2], split.counts.shape[1]))
        words[:, :, found["columns"]] = found["words"]
        return {"seconds": float(found["seconds"]), **split.quality(words)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, default=DATA / "projects/iphone/comments.csv.gz")
    parser.add_argument("--cap", type=int, default=30, help="CPU seconds after which gensim is stopped")
    arguments = parser.parse_args()
    if not arguments.file.exists():
        sys.exit(f"{arguments.file} is absent. Name a file of dated comments.")
    table = read_comments(arguments.file).table.dropna(subset="posted_at")
    tokens = tokenise(table["text"])
    fit = fit_topics(tokens, table["posted_at"], slice="year")  # also loads the compiled kernel
    split = Split(
        fit.vocabulary.count(read_corpus(tokens)), np.unique(fit.slice_starts, return_inverse=True)[1]
    )
    print(
        f"{split.train.shape[0]:,} comments, {split.train.sum():,.0f} tokens, {len(fit.vocabulary):,} words"
    )
    results = {}
    for name, seeds in (("Launchcast", fit.model.seeds), ("Launchcast, no seeds", ())):
        model, start = clone(fit.model).set_params(seeds=seeds), time.process_time()
        model.fit_transform(split.train, times=split.slices)
        results[name] = {"seconds": time.process_time() - start, **split.quality(model.components_)}
    for name, title in NAMES.items():
        results[title] = run_peer(name, split, arguments.cap if name == "gensim" else None)
    report = pd.DataFrame(results.values(), index=list(results))
    report.insert(1, "times Launchcast's", report["seconds"] / report["seconds"].iloc[0])
    print(report.to_string(na_rep="", float_format="{:,.3f}".format))


if __name__ == "__main__":
    main()
