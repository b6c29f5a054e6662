"""Sentiment from a Hugging Face classifier, on VADER's scale. Needs the extra `launchcast[sentiment]`."""

import re
from collections.abc import Mapping, Sequence
from importlib.util import find_spec

import numpy as np

from nlp.errors import TextInputError

MOST_CHARACTERS = 2000
_MOST_TOKENS = 256
_BATCH_TOKENS = 2048
_NAMED = {"pos": 1, "neg": -1, "neu": 0}


def check_installed() -> None:
    if not (find_spec("torch") and find_spec("transformers")):
        raise TextInputError(
            "a sentiment model needs PyTorch and Transformers. Install Launchcast with its extra, as in "
            '`pip install ".[sentiment]"`, or leave the setting out to use VADER.'
        )


class SentimentModel:
    """`name` is a model on the hub, or a folder. Code that comes with a model is never run."""

    def __init__(self, name: str) -> None:
        check_installed()
        import transformers

        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        try:
            config = transformers.AutoConfig.from_pretrained(name, trust_remote_code=False)
            self._signs = label_signs(config.id2label, name)
            self._tokeniser = transformers.AutoTokenizer.from_pretrained(name, trust_remote_code=False)
            self._model = transformers.AutoModelForSequenceClassification.from_pretrained(
                name, trust_remote_code=False
            ).eval()
        except TextInputError:
            raise
        except Exception as error:  # the hub, its HTTP client and each weight format have their own
            cause = str(error).strip().partition("\n")[0].rstrip(".")
            raise TextInputError(
                f"the sentiment model {name!r} could not be loaded ({cause}). Check the name and the "
                "connection, or name a folder that holds the model."
            ) from error

    def score(self, texts: Sequence[str]) -> np.ndarray:
        """The chance of positive less that of negative, or 0 where neutral is likeliest."""
        import torch

        most = min(_MOST_TOKENS, self._tokeniser.model_max_length)
        encoded = self._tokeniser(list(texts), truncation=True, max_length=most)["input_ids"]
        scores = np.zeros(len(texts))
        # Batches of one length need no padding, which would be wasted work and could change a score.
        lengths = np.array([len(ids) for ids in encoded])
        for length in np.unique(lengths[lengths > 0]):
            rows = np.flatnonzero(lengths == length)
            for batch in np.array_split(rows, -(-len(rows) * length // _BATCH_TOKENS)):
                with torch.inference_mode():
                    logits = self._model(input_ids=torch.tensor([encoded[row] for row in batch])).logits
                scores[batch] = from_chances(logits.float().softmax(dim=1).numpy(), self._signs)
        return scores


def label_signs(labels: Mapping[int, str], name: str) -> np.ndarray:
    """1, 0 or -1 for each of a model's labels, which name a tone or a number of stars out of five."""
    signs = []
    for _, label in sorted(labels.items()):
        stars = re.fullmatch(r"([1-5]) stars?", label.lower())
        named = re.search(r"\b(pos|neg|neu)(itive|ative|tral)?\b", label.lower().replace("_", " "))
        signs.append(np.sign(int(stars[1]) - 3) if stars else _NAMED[named[1]] if named else None)
    if None in signs or not {1, -1} <= set(signs):
        raise TextInputError(
            f"the labels of {name!r} ({', '.join(list(labels.values())[:6])}) do not say which is "
            "positive and which negative. Choose a sentiment model, or name them under id2label in a copy's "
            "config.json."
        )
    return np.array(signs)


def from_chances(chances: np.ndarray, signs: np.ndarray) -> np.ndarray:
    negative, neutral, positive = (chances[:, signs == sign].sum(axis=1) for sign in (-1, 0, 1))
    return np.where(neutral > np.maximum(positive, negative), 0, positive - negative).round(4)
