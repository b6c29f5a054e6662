"""What a column's values look like: the evidence, beside its heading, for what it holds."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd

from storage.files.cells import MISSING_WORDS, cell_text
from storage.files.date_forms import looks_like_date
from storage.files.markup import is_line_of_data, is_structured
from storage.files.number_forms import has_currency, read_number

_SAMPLE = 300
_LONGEST = 400
_CODE = re.compile(r"#?\d+|[A-Z]{0,6}[-_#]?\d{3,}[\w-]*|[0-9a-f-]{16,}|\w{2,4}_\w{12,}")
_LINK = re.compile(r"(?:https?://|www\.|/)\S+|\S+@\S+")
_PROSE = re.compile(r"[^\d\s]\s+\S*[^\d\s]\s+\S|[\u3040-\u9fff\u0e00-\u0e7f]{6}")


class Values:
    """Each measure is a share of the filled cells in an even sample, and 0 if none is filled."""

    def __init__(self, cells: pd.Series) -> None:
        self.cells = cells

    @cached_property
    def sample(self) -> list[str]:
        step = 1 + len(self.cells) // _SAMPLE
        return [cell_text(cell)[:_LONGEST] for cell in self.cells.array[::step]]

    @cached_property
    def texts(self) -> list[str]:
        texts = [text for text in self.sample if text.lower() not in MISSING_WORDS]
        if not texts and len(self.cells) >= _SAMPLE:  # a generation with a short life in a long file
            texts = [
                cell_text(cell)[:_LONGEST]
                for cell in self.cells[self.cells.notna() & self.cells.ne("")][:_SAMPLE]
            ]
        return [text for text in texts if text.lower() not in MISSING_WORDS]

    def share(self, test: Callable[[str], object]) -> float:
        return sum(bool(test(text)) for text in self.texts) / max(len(self.texts), 1)

    @property
    def filled(self) -> float:
        """A share of all the cells."""
        return min(len(self.texts) / max(len(self.sample), 1), 1)

    @cached_property
    def figures(self) -> np.ndarray:
        """A number for each cell of the sample, by whichever decimal mark reads it; else NaN."""
        return np.fmin.reduce(np.array([read_number(text) for text in self.sample]).reshape(-1, 2), axis=1)

    @cached_property
    def numbers(self) -> float:
        return self.share(lambda text: not all(map(np.isnan, read_number(text))))

    @property
    def fractions(self) -> float:
        return self.share(lambda text: not any(number % 1 == 0 for number in read_number(text)))

    @property
    def money(self) -> float:
        return self.share(has_currency)

    @property
    def dates(self) -> float:
        """Whole dates, and not years or months."""
        return self.share(lambda text: len(text) > 7 and not text.isdigit() and looks_like_date(text))

    @property
    def codes(self) -> float:
        return self.share(_CODE.fullmatch)

    @property
    def links(self) -> float:
        return self.share(_LINK.fullmatch)

    @property
    def prose(self) -> float:
        """Three words or more."""
        return self.share(_PROSE.search)

    @property
    def structured(self) -> float:
        return self.share(is_structured)

    @property
    def lines_of_data(self) -> float:
        return self.share(is_line_of_data)

    @cached_property
    def is_repeated(self) -> bool:
        """Whether one text, or a few, run down the rows."""
        counts = Counter(self.texts)
        return (
            self.share(lambda text: counts[text] > 1) > 0.95
            or self.share(lambda text: counts[text] > 2) > 0.7
        )
