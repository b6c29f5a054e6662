"""The project file's `[priors]`: what the user knows, each as a range that they are 80% sure of."""

import math
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, PlainValidator, model_validator


def _range(example: str, least: float, most: float) -> PlainValidator:
    def check(value: Any) -> tuple[float, float]:
        if not isinstance(value, list | tuple) or len(value) != 2 or not {*map(type, value)} <= {int, float}:
            raise ValueError(f"expected a range that you are 80% sure of, such as {example}")
        low, high = map(float, value)
        if not (least < low < most and least < high < most):
            limits = f"above {least:g}" if math.isinf(most) else f"between {least:g} and {most:g}"
            raise ValueError(f"both ends must be {limits}")
        if low >= high:
            raise ValueError(f"the low end comes first, and must be below the high end, as in {example}")
        return low, high

    return PlainValidator(check)


Range = tuple[float, float]


class PriorSettings(BaseModel):
    """What you know and past sales do not show, each as a range that you are 80% sure of.

    Generations launched on one day share a curve, so give a size for each of them or for none. A catalogue
    takes only `size`, which is then a launch's first horizon, and `price_elasticity`.

    Attributes:
        size: What a generation sells in the usual time between your launches, as in `size."Kite 2" = [80000,
            120000]`. For units in use, how many there are by then. In Li and Terui's models, the buyers that
            it adds to the line over its whole life.
        p: The share of those yet to buy who do so in a period on their own account, for every generation.
        q: The same through word of mouth, once nearly everyone else has bought.
        price_elasticity: How price changes the pace of buying. At -1, a price 1% lower makes people buy 1%
            faster.
    """

    model_config = ConfigDict(frozen=True, defer_build=True)

    size: dict[str, Annotated[Range, _range("[80000, 120000]", 0, math.inf)]] = {}
    p: Annotated[Range, _range("[0.01, 0.05]", 1e-9, 100)] | None = None
    q: Annotated[Range, _range("[0.2, 0.6]", 1e-9, 100)] | None = None
    price_elasticity: Annotated[Range, _range("[-2.0, -0.5]", -10, 10)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _names_are_known(cls, given: Any) -> Any:
        if isinstance(given, dict):
            for name in given:
                if name not in cls.model_fields:
                    raise ValueError(
                        f"there is no prior {name!r}. The known ones are {', '.join(cls.model_fields)}"
                    )
            if not isinstance(given.get("size", {}), dict):
                raise ValueError('size needs a generation, as in size."Model 2" = [80000, 120000]')
        return given
