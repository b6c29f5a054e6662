"""Time and memory of the text steps by size: `python -m benchmarks.topic_scale [COMMENTS...]`.

The sizes default to 56,000 and 560,000. Each runs in its own process, on one thread, and times are CPU
seconds. Comments are drawn again and again from the public ones in ../shared/data, or simulated where those
are absent, so the vocabulary grows less than a real one would. Above a million, tokens and sentiment
are worked out once per distinct comment and not timed.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time

import numpy as np
import pandas as pd
import pyarrow as pa

from benchmarks import DATA
from flows.steps.topic_analysis import topic_analysis
from nlp.model import LabeledDynamicTopicModel
from nlp.sentiment import score_sentiment
from nlp.simulate import simulate_comments
from nlp.tokens import tokenise
from nlp.topics import fit_topics

PART = 8_000
MOST_TOKENISED = 1_000_000


def pool():
    files = [*DATA.glob("comments/*.csv.gz"), *DATA.glob("projects/iphone/comments.csv.gz")]
    if not files:
        return simulate_comments(pd.date_range("2015", "2020", periods=50_000))
    table = pd.concat([pd.read_csv(path, usecols=["posted_at", "text"]) for path in sorted(files)])
    return table.assign(posted_at=pd.to_datetime(table["posted_at"], format="ISO8601"))


def measure(size):
    seconds = {}

    def timed(step, function, *arguments):
        start = time.process_time()
        result = function(*arguments)
        seconds[step] = seconds.get(step, 0) + time.process_time() - start
        return result

    timed("cold compile", LabeledDynamicTopicModel().fit, np.eye(4))
    timed("loading libraries", lambda: fit_topics(tokenise(["camera"])))
    table = pool()
    rows = np.random.default_rng(0).integers(len(table), size=size)
    parts = [rows[start : start + PART] for start in range(0, size, PART)]
    if size > MOST_TOKENISED:
        distinct = pa.array(tokenise(table["text"]))
        tokens, sentiment = [distinct.take(part) for part in parts], [score_sentiment(table["text"])[rows]]
    else:
        tokens = [pa.array(timed("tokens", tokenise, table["text"].iloc[part].tolist())) for part in parts]
        sentiment = [timed("sentiment", score_sentiment, table["text"].iloc[part].tolist()) for part in parts]
    fit = timed("topic fit", fit_topics, pa.chunked_array(tokens), table["posted_at"].to_numpy()[rows])
    timed("tables", topic_analysis, fit, pa.chunked_array(tokens), np.concatenate(sentiment))
    steps = sum(seconds.get(step, np.nan) for step in ("tokens", "sentiment", "topic fit", "tables"))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
    return {**seconds, "all four steps": steps, "passes": fit.model.n_iter_, "peak GB": peak}


def in_own_process(size):
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "NUMBA_NUM_THREADS": "1"}
        command = [sys.executable, "-m", "benchmarks.topic_scale", "--one", str(size)]
        return json.loads(subprocess.check_output(command, env=environment))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        print(json.dumps(measure(int(sys.argv[2]))))
    else:
        sizes = [int(size) for size in sys.argv[1:]] or [56_000, 560_000]
        print(pd.DataFrame({f"{size:,}": in_own_process(size) for size in sizes}).round(2).to_string())
