"""Stored token strings as arrays of numbers, so that no later step loops over words in Python."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nlp.tokens import BREAK, Token, parse_token

# The strings from `tokenise`: a list, a Series or an Arrow array, which may be chunked.
Tokens = Iterable[Any]

_BLOCK_COMMENTS = 20_000


@dataclass
class Block:
    """Consecutive comments: an index into `Corpus.types` per token, and how many tokens each has.

    Every comment ends in a break, so that no phrase runs on into the next.
    """

    ids: np.ndarray
    lengths: np.ndarray


@dataclass
class Corpus:
    types: list[Token]  # each distinct token
    counts: np.ndarray  # how often each occurs
    blocks: list[Block]

    def __len__(self) -> int:
        return sum(len(block.lengths) for block in self.blocks)

    def written_counts(self) -> dict[str, int]:
        """How often each word occurs, as it was written."""
        totals: dict[str, int] = {}
        for token, count in zip(self.types, self.counts.tolist(), strict=True):
            if token.written not in ("", BREAK):
                totals[token.written] = totals.get(token.written, 0) + count
        return totals


def read_corpus(tokens: Tokens) -> Corpus:
    """Encode the comments in one pass. The result does not depend on how they were chunked."""
    index: dict[str, int] = {}
    blocks = []
    for strings in _blocks(tokens):
        words = pc.split_pattern(pc.binary_join_element_wise(pc.fill_null(strings, ""), BREAK, " "), " ")
        encoded = words.flatten().dictionary_encode()
        ids = np.array([index.setdefault(word, len(index)) for word in encoded.dictionary.to_pylist()])
        ids = ids.astype(np.min_scalar_type(len(index)))
        blocks.append(Block(ids[encoded.indices.to_numpy()], np.diff(words.offsets.to_numpy())))
    counts = np.zeros(len(index), dtype=np.int64)
    for block in blocks:
        counts += np.bincount(block.ids, minlength=len(index))
    return Corpus([parse_token(token) for token in index], counts, blocks)


def _blocks(tokens: Tokens) -> Iterator[pa.Array]:
    """The comments in arrays of one fixed size."""
    array = tokens if isinstance(tokens, pa.Array | pa.ChunkedArray) else pa.array(tokens, from_pandas=True)
    for start in range(0, len(array), _BLOCK_COMMENTS):
        part = array.slice(start, _BLOCK_COMMENTS)
        yield (part.combine_chunks() if isinstance(part, pa.ChunkedArray) else part).cast(pa.string())
