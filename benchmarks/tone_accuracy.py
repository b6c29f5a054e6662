"""Tone against people's labels: `python -m benchmarks.tone_accuracy [MODEL ...]`. VADER is always scored.

The reviews are M-ABSA's, whose authors labelled each opinion in them with its subject and its tone. A model
needs the `sentiment` extra: run this with .venv-sentiment/bin/python, which `make test-sentiment` makes.
"""

import sys

import numpy as np
import pandas as pd

from benchmarks import DATA
from benchmarks.topic_cases import LABELLED
from flows.project.scorer import Scorer
from nlp.sentiment import NEGATIVE_FROM, POSITIVE_FROM
from nlp.tokens import tokenise
from nlp.topic_tone import sentences_by_topic
from nlp.topics import fit_topics

CASE = LABELLED["M-ABSA"]


def opinions(data):
    """The reviews, and a row per labelled opinion: review, topic, tone."""
    reviews = pd.read_csv(data / "labelled" / CASE.file)
    found = reviews["fine_labels"].str.extractall(r"(?P<topic>[^|#]+)#[^|]*:(?P<tone>\w+)")
    return reviews["text"].tolist(), found.droplevel(1).rename_axis("review").reset_index()


def tones(scores):
    return np.select([scores >= POSITIVE_FROM, scores <= NEGATIVE_FROM], ["positive", "negative"], "neutral")


def of_one_tone(labels, by):
    grouped = labels.groupby(by)["tone"]
    tone = grouped.first()[grouped.nunique() == 1]
    return tone[tone.isin(["positive", "negative"])]


def review_scores(data, scorer):
    """On the reviews whose opinions are all praise or all complaint."""
    texts, labels = opinions(data)
    truth = of_one_tone(labels, "review")
    called = tones(scorer([texts[at] for at in truth.index]))
    return {
        "praising": (truth == "positive").sum(),
        "complaining": (truth == "negative").sum(),
        "praise called positive": (called[truth == "positive"] == "positive").mean(),
        "complaints called negative": (called[truth == "negative"] == "negative").mean(),
        "complaints called positive": (called[truth == "negative"] == "positive").mean(),
    }


def topic_scores(data, scorer):
    """On the seeded topics, in reviews that both praise and complain. The two tones weigh the same."""
    texts, labels = opinions(data)
    both = labels[labels["tone"] != "neutral"].groupby("review")["tone"].nunique() == 2
    labels = labels[labels["review"].map(both).eq(True) & labels["topic"].isin(CASE.seeds)]
    truth = of_one_tone(labels, ["review", "topic"])
    fit = fit_topics(tokenise(texts), seeds=CASE.seeds)
    sentences, source, is_about = sentences_by_topic(fit, texts, fit.slice_starts)
    own = [np.flatnonzero((source == at) & is_about[:, fit.names.index(topic)]) for at, topic in truth.index]
    scores = {
        "from the whole review": scorer([texts[at] for at, _ in truth.index]),
        "from its sentences": np.array([scorer([sentences[at] for at in rows]).sum() for rows in own]),
    }
    rates = {"opinions in mixed reviews": len(truth)}
    for name, found in scores.items():
        right, wrong = truth == tones(found), truth == tones(-found)
        rates[f"right, {name}"] = right.groupby(truth).mean().mean()
        rates[f"the opposite, {name}"] = wrong.groupby(truth).mean().mean()
    return rates


def main():
    if not DATA.is_dir():
        sys.exit(f"{DATA} is absent.")
    scorers = [Scorer(name) for name in (None, *sys.argv[1:])]
    table = {each.name: review_scores(DATA, each) | topic_scores(DATA, each) for each in scorers}
    print(pd.DataFrame(table).round(3).to_string())


if __name__ == "__main__":
    main()
