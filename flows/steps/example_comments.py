"""A few of a launch's comments for each topic and word that moved its forecast."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from diffusion.catalogue.data import DAY
from diffusion.catalogue.forecast import Forecast
from diffusion.formatting import shortened
from flows.project.catalogue import CatalogueProject
from flows.project.code import code_digest
from storage.store.corpus import comment_texts

_EACH = 2
_USUAL_TOKENS = 20


def example_comments(project: CatalogueProject, forecast: Forecast, terms: pd.DataFrame) -> pd.DataFrame:
    """source, term, id, posted_at, text. The choice is cached by id, and the texts come from the store."""
    chosen = []
    if forecast.fit is not None and forecast.fit.comments and len(terms):
        wanted = list(zip(terms["source"], terms["term"], strict=True))
        refit = project.fitter(forecast.horizon).schedule.refit(forecast.origin)
        day = project.calendar.start(refit.now) - DAY
        what = (forecast.generation, wanted, day, project.comments.loads, code_digest(example_comments))
        chosen = project.cached(what, project.as_of, lambda: list(_choose(project, forecast, wanted, day)))
    table = pd.DataFrame(chosen, columns=["source", "term", "id", "posted_at"])
    texts = comment_texts(project.workspace.database, table["id"].tolist())
    short = {key: shortened(text) for key, text in texts.items()}
    return table.assign(text=table["id"].map(short)).dropna(subset="text").reset_index(drop=True)


def _choose(
    project: CatalogueProject, forecast: Forecast, wanted: list[tuple[str, str]], day: pd.Timestamp
) -> Iterator[tuple[str, str, int, str]]:
    """Those of a readable length come first, and for a topic those that are most about it."""
    evidence = project.evidence
    assert evidence is not None
    rows = np.flatnonzero(evidence.launch == forecast.origin.launch)
    own = evidence.table.iloc[rows]
    readable = np.exp(-np.abs(np.log((own["tokens"].str.count(" ").to_numpy() + 1) / _USUAL_TOKENS)))
    use, vocabulary, _ = evidence.word_use
    shares, uses = evidence.topic_shares(day, rows).iloc[rows], use[rows]
    for source, term in wanted:
        if source == "words":
            scores = uses[:, np.flatnonzero(vocabulary == term)].sum(axis=1) * readable
        elif source == "topics":
            scores = shares[term].fillna(0).to_numpy() ** 4 * readable
        else:
            scores = evidence.intent[term].to_numpy()[rows] * readable
        best = np.argsort(-scores, kind="stable")[:_EACH]
        for comment in own.iloc[best[scores[best] > 0]].itertuples():
            yield source, term, int(comment.id), str(comment.posted_at.date())
