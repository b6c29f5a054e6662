"""The named models. All but the benchmarks are settings of one diffusion model."""

from dataclasses import dataclass, replace

from diffusion.errors import ModelInputError


@dataclass(frozen=True)
class Settings:
    description: str
    price: bool = True  # price in the adoption rate
    signals: bool = False  # last period's talk in the adoption rate
    linked: bool = False  # each generation's parameters follow from its predecessor's (eq. 4)
    prelaunch: bool = False  # pre-launch talk in that link
    shared_effects: bool = False  # one price and signal effect for all generations
    sentiment: bool = False
    lags: int = 1
    extended: bool = False  # seasons, launch bursts, long tails, shrinking and lingering errors

    @property
    def uses_text(self) -> bool:
        return self.signals or self.prelaunch


_MODEL_4 = Settings("model 3, with generations linked", signals=True, linked=True)
_MODEL_7 = replace(_MODEL_4, description="model 5, with shared effects", prelaunch=True, shared_effects=True)
_DEFAULT = replace(_MODEL_7, description="the default forecast", sentiment=True, extended=True)

DIFFUSION_MODELS = {
    "default": _DEFAULT,
    "default_no_text": replace(
        _DEFAULT, description="the default, without comments", signals=False, prelaunch=False
    ),
    "model_1": Settings("plain multigeneration Bass", price=False),
    "model_2": Settings("model 1, with price"),
    "model_3": Settings("model 2, with post-launch talk", signals=True),
    "model_4": _MODEL_4,
    "model_5": replace(_MODEL_4, description="model 4, with pre-launch talk", prelaunch=True),
    "model_6": replace(_MODEL_4, description="model 4, with shared effects", shared_effects=True),
    "model_7": _MODEL_7,
    "model_8": replace(_MODEL_7, description="model 7, with sentiment", sentiment=True),
    "model_7_unseeded": replace(_MODEL_7, description="model 7, with unseeded topics"),
    "model_7_lag2": replace(_MODEL_7, description="model 7, with a second lag", lags=2),
}
BASELINES = ("seasonal_naive", "last_launch")
MODELS = (*DIFFUSION_MODELS, "var", *BASELINES)
COMPARED_MODELS = (
    *(name for name in DIFFUSION_MODELS if name.startswith("model_")),
    "var",
    "default",
    *BASELINES,
)
_BENCHMARKS = {
    "var": "vector autoregression of sales and talk",
    "seasonal_naive": "same as last year",
    "last_launch": "same as the last launch",
}


def check_model(name: str) -> str:
    if name not in MODELS:
        raise ModelInputError(f"There is no model {name!r}. Choose one of: {', '.join(MODELS)}.")
    return name


def describe(name: str) -> str:
    return _BENCHMARKS.get(name) or DIFFUSION_MODELS[name].description


def uses_text(name: str) -> bool:
    return name == "var" or (name in DIFFUSION_MODELS and DIFFUSION_MODELS[name].uses_text)


def is_blended(name: str) -> bool:
    """Whether the model is combined with the baselines, and so learns from earlier replays."""
    return name in DIFFUSION_MODELS and DIFFUSION_MODELS[name].extended
