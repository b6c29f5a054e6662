"""Comments whose topics are known: public labelled sets, and draws from the model itself."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse, special


@dataclass
class Labelled:
    file: str
    language: str
    seeds: dict[str, list[str]]  # by the data's own labels


LABELLED = {
    "CitySearch": Labelled(
        "citysearch_restaurant_sentences.csv",
        "en",
        {
            "Food": ["food", "chicken", "beef", "steak"],
            "Staff": ["service", "staff", "waiter", "reservation"],
            "Ambience": ["ambience", "atmosphere", "room", "experience"],
            "Price": ["price", "value", "quality", "worth"],
        },
    ),
    "M-ABSA": Labelled(
        "mabsa_phone_reviews_en.csv",
        "en",
        {
            "Battery/Longevity": ["battery", "charge"],
            "Camera": ["camera", "photo"],
            "Screen": ["screen", "display"],
            "Price": ["price", "money"],
            "Logistics": ["delivery", "shipping"],
        },
    ),
    "UIT-ViSFD": Labelled(
        "visfd_phone_reviews_vi_dated.csv.gz",
        "vi",
        {
            "BATTERY": ["pin", "sạc"],
            "CAMERA": ["camera", "chụp"],
            "PRICE": ["giá", "tiền"],
            "SER&ACC": ["nhân viên", "tư vấn"],
            "PERFORMANCE": ["game", "mượt"],
        },
    ),
}


UNRELATED = {
    "Apple": "comments/reddit_apple_other_events_2018_2020.csv.gz",
    "films": "projects/films/comments.csv.gz",
    "restaurants": "labelled/citysearch_restaurant_sentences.csv",
}
MIXED = [
    ("CitySearch", ["Apple"]),
    ("CitySearch", ["films"]),
    ("CitySearch", ["Apple", "films"]),
    ("M-ABSA", ["films"]),
    ("M-ABSA", ["restaurants", "films"]),
]


def mix(data, name, unrelated, times=4, seed=0):
    """A labelled set's text and labels, with `times` as many unrelated comments, whose labels are missing."""
    table = pd.read_csv(data / "labelled" / LABELLED[name].file)[["text", "labels"]].fillna("")
    wanted, parts = round(times * len(table)), [table]
    for at, source in enumerate(unrelated):
        texts = pd.read_csv(data / UNRELATED[source])[["text"]].dropna()
        parts.append(texts.sample(min(wanted // (len(unrelated) - at), len(texts)), random_state=seed))
        wanted -= len(parts[-1])
    return pd.concat(parts).sample(frac=1, random_state=seed, ignore_index=True)


def mixed_scores(labels, shares):
    """For each seeded topic: what it takes of the unrelated text, its share over the true one (the share of
    rows with its label), and how many of the 50 rows with its highest shares have that label."""
    rows = {}
    for name, share in shares.items():
        about = labels.fillna("").str.split("|").map(lambda listed, name=name: name in listed)
        rows[name] = {
            "off_topic": share[labels.isna()].mean(),
            "ratio": share.mean() / about.mean(),
            "top_50": about[share.nlargest(50).index].mean(),
        }
    return pd.DataFrame(rows).T


def label_scores(labels, scores):
    """Mean AUROC and macro F1 of a column per label, over the rows whose only label is one of those."""
    from sklearn.metrics import f1_score, roc_auc_score

    single = labels.isin(scores.columns)
    labels, scores = labels[single], scores[single]
    auroc = np.mean([roc_auc_score(labels == name, scores[name]) for name in scores])
    f1 = f1_score(labels, scores.idxmax(axis=1), average="macro")
    return {"rows": int(single.sum()), "auroc": auroc, "macro_f1": f1}


@dataclass
class Planted:
    counts: sparse.csr_array  # comment x word
    slices: np.ndarray  # of each comment
    seeds: list[list[int]]
    words: np.ndarray  # slice x topic x word
    shares: np.ndarray  # comment x topic

    def prevalence(self, shares):
        return pd.DataFrame(shares).groupby(self.slices).mean().to_numpy()


def plant(comments=4000, length=15, slices=8, words=600, drift=0.15, spread=2.0, overlap=0.15, seed=0):
    """Four topics, three with seeds, drawn as Li and Terui's appendix A describes.

    Each word is at home in one topic, and `overlap` times as likely in the others. `drift` is the variance
    of the word logits' step from slice to slice.
    """
    generator = np.random.default_rng(seed)
    home = np.arange(words) % 4 == np.arange(4)[:, None]
    start = np.log(np.where(home, 1, overlap) / (5 + np.arange(words) // 4))
    logits = start + np.cumsum(generator.normal(0, drift**0.5, (slices, 4, words)), axis=0)
    seeds = [[topic + 4 * rank for rank in (1, 4, 9)] for topic in range(3)]
    for topic, columns in enumerate(seeds):
        logits[np.ix_(range(slices), np.arange(4) != topic, columns)] = -np.inf
    probabilities = special.softmax(logits, axis=2)
    means = np.cumsum(generator.normal(0, 0.35, (slices, 4)), axis=0)
    when = generator.integers(slices, size=comments)
    shares = special.softmax(generator.normal(means[when], spread**0.5), axis=1)
    counts = np.zeros((comments, words), dtype=np.float32)
    for at in range(slices):
        chosen = when == at
        lengths = 1 + generator.poisson(length - 1, chosen.sum())
        counts[chosen] = generator.multinomial(lengths, shares[chosen] @ probabilities[at])
    return Planted(sparse.csr_array(counts), when, seeds, probabilities, shares)


def recovery(planted, model, shares):
    """Correlations with the truth, and the mean error in each slice's shares."""

    def change(words):
        return np.sqrt(words[-1]) - np.sqrt(words[0])

    def correlation(first, second):
        return np.corrcoef(np.ravel(first), np.ravel(second))[0, 1] if np.ptp(first) > 1e-9 else np.nan

    truth, found = planted.prevalence(planted.shares), planted.prevalence(shares)
    return {
        "shares": correlation(planted.shares, shares),
        "words": correlation(np.sqrt(planted.words), np.sqrt(model.components_)),
        "word_drift": correlation(change(planted.words), change(model.components_)),
        "prevalence_drift": correlation(truth - truth.mean(axis=0), found - found.mean(axis=0)),
        "prevalence_error": np.abs(truth - found).mean(),
    }
