"""The named models of a catalogue."""

from diffusion.errors import ModelInputError

MODELS = {
    "default": "the default forecast",
    "default_no_text": "the default, without comments and signals",
    "typical_launch": "same as a typical launch",
    "last_launch": "same as the line's last launch, or else a typical one",
}
BASELINES = ("typical_launch", "last_launch")


def check_model(name: str) -> str:
    if name not in MODELS:
        raise ModelInputError(
            f"There is no model {name!r} for a catalogue. Choose one of: {', '.join(MODELS)}."
        )
    return name
