"""The named models. All but the VAR and the baselines are variants of one diffusion model.

Models 1 to 8 are Li and Terui's, with the departures that `model.py` lists. A variant that reads comments,
before or after launch, reads the user's own signals then too. One whose inputs are missing runs without them.

`default` is a pool (`pool.py`) of two ensembles (`ensemble.py`): the extended model's with comments and
signals, and that of `default_no_text`.
"""

from dataclasses import dataclass, replace

from diffusion.errors import ModelInputError


@dataclass(frozen=True)
class Variant:
    """Which parts of the diffusion model are switched on."""

    description: str
    price: bool = True  # price in the adoption rate (eq. 3)
    postlaunch: bool = False  # last period's signals in the adoption rate
    hierarchical: bool = False  # each generation's parameters follow from its predecessor's (eq. 4)
    prelaunch: bool = False  # pre-launch signals in that hierarchy
    shared_effects: bool = False  # one price and signal coefficient for all generations
    sentiment: bool = False
    lags: int = 1
    extended: bool = False  # seasons, launch bursts, long tails, shrinking lines and autocorrelated errors

    @property
    def uses_comments(self) -> bool:
        return self.postlaunch or self.prelaunch


_MODEL_4 = Variant("model 3, with generations linked", postlaunch=True, hierarchical=True)
_MODEL_7 = replace(_MODEL_4, description="model 5, with shared effects", prelaunch=True, shared_effects=True)
_DEFAULT = replace(_MODEL_7, description="the default forecast", sentiment=True, extended=True)

DIFFUSION_MODELS = {
    "default": _DEFAULT,
    "default_no_text": replace(
        _DEFAULT, description="the default, without comments and signals", postlaunch=False, prelaunch=False
    ),
    "model_1": Variant("plain multigeneration Bass", price=False),
    "model_2": Variant("model 1, with price"),
    "model_3": Variant("model 2, with post-launch comments", postlaunch=True),
    "model_4": _MODEL_4,
    "model_5": replace(_MODEL_4, description="model 4, with pre-launch comments", prelaunch=True),
    "model_6": replace(_MODEL_4, description="model 4, with shared effects", shared_effects=True),
    "model_7": _MODEL_7,
    "model_8": replace(_MODEL_7, description="model 7, with sentiment", sentiment=True),
    # The same equations as model 7. The caller supplies other topics.
    "model_7_unseeded": replace(_MODEL_7, description="model 7, with unseeded topics"),
    "model_7_lag2": replace(_MODEL_7, description="model 7, with a second lag", lags=2),
}
WITHOUT_COMMENTS = {"default": "default_no_text"}  # the model that each is pooled with
BASELINES = ("seasonal_naive", "last_launch")
MODELS = (*DIFFUSION_MODELS, "var", *BASELINES)
COMPARED_MODELS = (
    *(name for name in DIFFUSION_MODELS if name.startswith("model_")),
    "var",
    "default",
    *BASELINES,
)
_BENCHMARKS = {
    "var": "vector autoregression of sales and comments",
    "seasonal_naive": "same as last year",
    "last_launch": "same as the last launch",
}


def check_model(name: str) -> str:
    if name not in MODELS:
        raise ModelInputError(f"There is no model {name!r}. Choose one of: {', '.join(MODELS)}.")
    return name


def describe(name: str) -> str:
    return _BENCHMARKS.get(name) or DIFFUSION_MODELS[name].description


def uses_comments(name: str) -> bool:
    return name == "var" or (name in DIFFUSION_MODELS and DIFFUSION_MODELS[name].uses_comments)


def is_ensemble(name: str) -> bool:
    """Whether the model is combined with ETS and the baselines, with weights learned from a backtest."""
    return name in DIFFUSION_MODELS and DIFFUSION_MODELS[name].extended
