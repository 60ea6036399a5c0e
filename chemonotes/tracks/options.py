"""The keywords that the track analysis passes on."""

import math
from typing import TypedDict

from chemonotes import checks

SHORTEST_PERIOD = 1 / 15  # s; by default, between the turn of a sperm's helix and its head's wiggle


class FitOptions(TypedDict, total=False):
    """The keywords of `fit_helix`."""

    shortest_period: float
    longest_period: float | None


class UnseenParameters(TypedDict, total=False):
    """The parameters of a `Cell` that its helix does not show."""

    binding_constant: float
    threshold: float
    adaptation_time: float
    motility_noise: float
    delay: float
    response_sign: int


def checked_periods(
    shortest_period: float = SHORTEST_PERIOD, longest_period: float | None = None
) -> tuple[float, float]:
    """The limits of the period in s, from the keywords of `fit_helix`."""
    shortest = checks.number("shortest_period", shortest_period, "s", above=0)
    if longest_period is None:
        return shortest, math.inf
    return shortest, checks.number("longest_period", longest_period, "s", above=shortest)
