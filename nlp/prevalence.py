"""Topic shares and tone over time."""

import numpy as np
import pandas as pd

from nlp.slices import SLICE_STEPS
from nlp.topics import TopicFit

_Z_95 = 1.96


def prevalence(fit: TopicFit) -> pd.DataFrame:
    """The mean shares of each slice's comments, with Wilson's interval.

    That treats each comment as wholly in or out of the topic. The spread of the shares themselves would
    give half the width, and too little: comments lean on their slice's level, and so on each other.
    """
    known = fit.known_shares().to_numpy().T
    table = by_slice(fit, {str(k): column for k, column in enumerate(known)} | {"unknown": fit.empty})
    table["unknown"] = (table["unknown"] * table["comments"]).fillna(0).round().astype(int)
    long = table.reset_index().melt(["slice", "comments", "unknown"], var_name="topic", value_name="share")
    long["topic"] = [fit.names[int(k)] for k in long["topic"]]
    share, pull = long["share"].clip(0, 1), _Z_95**2 / (long["comments"] - long["unknown"]).clip(lower=1)
    reach = np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    long["lo_95"], long["hi_95"] = (
        ((share + pull / 2 + side) / (1 + pull)).clip(0, 1) for side in (-reach, reach)
    )
    long = long.sort_values("slice", kind="stable", ignore_index=True)
    return long[["slice", "topic", "share", "comments", "unknown", "lo_95", "hi_95"]]


def by_slice(fit: TopicFit, measures: dict[str, np.ndarray]) -> pd.DataFrame:
    """The comments and each measure's mean where known, with a row for every slice from first to last."""
    starts, slices = np.unique(fit.slice_starts, return_inverse=True)
    columns: dict[str, np.ndarray] = {"comments": np.bincount(slices, minlength=len(starts))}
    for name, values in measures.items():
        known = np.bincount(slices, ~np.isnan(values), len(starts))
        columns[name] = np.bincount(slices, np.nan_to_num(values), len(starts)) / np.where(
            known, known, np.nan
        )
    index = pd.DatetimeIndex(starts, name="slice").as_unit("us")
    table = pd.DataFrame(columns, index=index)
    dated = index.dropna()
    if len(dated):
        calendar = pd.date_range(dated[0], dated[-1], freq=SLICE_STEPS[fit.slice], name="slice")
        table = table.reindex(calendar.append(index[index.isna()]))
    return table.assign(comments=table["comments"].fillna(0).astype(int))
