"""The quick tests on raw bytes, against the plain ones that they stand in for."""

import re

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from storage.files.cells import DECOMPOSED, holds_any_byte
from storage.files.comments import _ODD_BYTES
from storage.files.delimited import _is_quoted_by_the_book


@given(st.lists(st.text("a&é\u0301", max_size=4), max_size=8), st.integers(0, 8), st.booleans())
def test_the_byte_sieve_agrees_with_looking_at_each_cell(texts, start, is_joined):
    cells = pd.Series(texts, dtype="str")[start:]
    cells = pd.concat([cells, cells]) if is_joined else cells
    assert holds_any_byte(cells, b"&\xcc").tolist() == ["&" in text or "\u0301" in text for text in cells]


def test_the_sieve_lets_every_decomposed_character_through():
    characters = re.findall(DECOMPOSED, "".join(map(chr, range(0xD800))))
    assert len(characters) > 200 and all(character.encode()[0] in _ODD_BYTES for character in characters)


def test_the_quote_check_agrees_with_the_grammar():
    field = '(?:"(?:[^"]|"")*"|[^",\n]*)'
    grammar, chance = re.compile(f"{field}(?:[,\n]{field})*"), np.random.default_rng(0)
    for _ in range(3000):
        text = "".join(chance.choice(list('""a,\n'), chance.integers(9)))
        quotes = np.array([at for at, character in enumerate(text) if character == '"'], int)
        if len(quotes) % 2 == 0:
            assert _is_quoted_by_the_book(text.encode(), quotes, ",") == bool(grammar.fullmatch(text)), text
