"""Whether a comment shows a wish to have the product, or scorn for it. The phrases are English."""

import pandas as pd

_MEAN_TO = "gon na|going to|want to|wan na|will|'ll|need to|have to|must|got ta|definitely"
_HAVE = "buy|get|order|grab|pick|try|watch|see|play|read|wear|own"
_PATTERNS = {
    "intent": [
        "(?:ca n't|ca nt|cant|can not|cannot) wait",
        rf"(?:{_MEAN_TO}) (?:\w+ )?(?:{_HAVE})",
        r"pre ?order\w*|wish ?list\w*|day one|take my money|count me in|looking forward|excited|hyped?",
    ],
    "scorn": [
        r"flop|garbage|trash|crap|shit|terrible|awful|boring|stupid|lame|sucks?|cringe\w*|overpriced",
        "rip ?off|cash grab|waste|boycott|no thanks|hard pass|not interested",
        r"(?:not|never|wo n't) (?:be )?(?:buy|order)\w*",
    ],
}


def score_intent(tokens: pd.Series, language: str = "en") -> pd.DataFrame:
    """The columns `intent` and `scorn`, from the strings of `tokenise`. No columns if not English."""
    if language != "en":
        return pd.DataFrame(index=tokens.index)
    written = tokens.astype("str").str.replace(r"\|\S+|~", "", regex=True)
    found = {name: written.str.contains(rf"\b(?:{'|'.join(parts)})\b") for name, parts in _PATTERNS.items()}
    return pd.DataFrame(found).assign(intent=found["intent"] & ~found["scorn"])
