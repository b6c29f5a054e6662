import numpy as np
import pandas as pd
import pytest

from nlp.simulate import simulate_comments
from nlp.tokens import tokenise
from nlp.topics import fit_topics


@pytest.fixture(scope="session")
def comments():
    """Four simulated years in which talk moves from `others` to `attribute`, and the tone sours."""
    late = np.linspace(0, 1, 3000)
    shares = np.column_stack([0.1 + 0.4 * late, np.full((3000, 2), 0.2), 0.5 - 0.4 * late])
    dates = pd.date_range("2018-01-01", "2021-12-31", periods=3000)
    table = simulate_comments(dates, shares=shares, positive=0.9 - 0.6 * late)
    return table.assign(tokens=tokenise(table["text"]))


@pytest.fixture(scope="session")
def fit(comments):
    return fit_topics(comments["tokens"], comments["posted_at"], slice="quarter")
