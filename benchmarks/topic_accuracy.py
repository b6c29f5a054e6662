"""Accuracy of the topic model: `python -m benchmarks.topic_accuracy`.

The labelled sets are in ../shared/data, and are left out where that is absent.
"""

import pandas as pd

from benchmarks import DATA
from benchmarks.topic_cases import LABELLED, UNRELATED, label_scores, plant, recovery
from nlp.changes import find_changes
from nlp.corpus import read_corpus
from nlp.model import LabeledDynamicTopicModel
from nlp.prevalence import prevalence
from nlp.slices import to_years
from nlp.tokens import tokenise
from nlp.topics import fit_topics
from storage.files import read_comments

PAPER = {"anchor": 0, "seed_weight": 1}
PLANTED = {
    "4,000 comments of 15 words": {},
    "4,000 of 6 words": {"length": 6},
    "2,000 of 50 words": {"comments": 2000, "length": 50},
    "400 of 15 words": {"comments": 400},
    "4,000 of 15, distinct topics": {"overlap": 0.01, "drift": 0.4},
}


def labelled_scores(case):
    path = DATA / "labelled" / case.file
    labels, table = pd.read_csv(path)["labels"], read_comments(path).table
    tokens = tokenise(table["text"], case.language)
    fit = fit_topics(tokens, table["posted_at"], seeds=case.seeds, language=case.language)
    counts = fit.vocabulary.count(read_corpus(tokens))
    methods = {
        "Launchcast": dict(zip(fit.names, fit.shares.T, strict=True)),
        "counting seeds": {
            name: counts[:, columns].sum(axis=1)
            for name, columns in zip(case.seeds, fit.model.seeds, strict=True)
        },
    }
    shares = fit.model.set_params(**PAPER).fit_transform(counts, times=to_years(fit.slice_starts))
    methods["no anchor or seed weight"] = dict(zip(fit.names, shares.T, strict=True))
    scores = {
        name: label_scores(labels, pd.DataFrame(found)[list(case.seeds)]) for name, found in methods.items()
    }
    return pd.DataFrame(scores).T


def planted_scores(design, settings):
    """The mean over five draws that played no part in choosing the defaults."""
    rows = []
    for seed in range(100, 105):
        planted = plant(**design, seed=seed)
        model = LabeledDynamicTopicModel(seeds=planted.seeds, **settings)
        rows.append(recovery(planted, model, model.fit_transform(planted.counts, times=planted.slices)))
    return pd.DataFrame(rows).mean()


def shuffled_dates(file, shuffles=20):
    """With the dates shuffled nothing changes, so each range should hold the overall share."""
    table = read_comments(DATA / file).table.sample(8000, random_state=0)
    tokens, held, alarms = tokenise(table["text"]), [], 0
    for seed in range(shuffles):
        fit = fit_topics(tokens, table["posted_at"].sample(frac=1, random_state=seed))
        course = prevalence(fit).dropna()
        overall = course["topic"].map(fit.known_shares().mean())
        held.append(overall.between(course["lo_95"], course["hi_95"]).mean())
        alarms += len(find_changes(fit, course, fit.vocabulary.count(read_corpus(tokens)))) > 0
    return f"{file}: ranges held {sum(held) / shuffles:.1%}; {alarms} of {shuffles} shuffles marked a change"


def main():
    if DATA.is_dir():
        print(
            pd.concat({name: labelled_scores(case) for name, case in LABELLED.items()}).round(3).to_string()
        )
        for file in ("projects/iphone/comments.csv.gz", *list(UNRELATED.values())[:2]):
            print(shuffled_dates(file))
    for title, settings in (("Launchcast", {}), ("No anchor or seed weight", PAPER)):
        table = pd.DataFrame({name: planted_scores(design, settings) for name, design in PLANTED.items()})
        print(f"\n{title}, on simulated comments\n{table.T.round(3).to_string()}")


if __name__ == "__main__":
    main()
