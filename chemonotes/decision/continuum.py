"""The search as one equation: the backward equation of a point in (R, Ψ) that drifts and diffuses.

Space is cut into shells, and the sphere of headings into rings. Each rate of leaving such a bin is
a flux over the bin's volume, so that evenly spread cells that do not steer stay evenly spread. That
gives a blind cell its swept tube, however narrow the angle under which it sees the egg.
"""

import itertools
import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.decision.averaged import Turning, check_timing, turning
from chemonotes.encounters.importance import middles
from chemonotes.encounters.sea import with_clean_water_beyond
from chemonotes.model.cell import Cell
from chemonotes.model.escape import MAX_TIME, checked_escape
from chemonotes.model.fields import Field, check_point
from chemonotes.model.strategies import MAX_GAIN
from chemonotes.model.theory import check_pair

SHELLS, RINGS, STEPS = 200, 24, 24  # along R, Ψ and t
_ROUNDS = 2  # of policy iteration in each step
_HASTE = 0.1  # the weight of P at earlier times, which settles the choice where all cells arrive
_TIE = 1e-11  # 1/s: gains that differ by less count as equal, so that no last bit decides
_MOST_GAINS = 100
_FEW_MOLECULES = 0.02  # bound while swimming as far as the target is away

Choice = NDArray[np.intp]  # the index of a gain, over [shell, ring]
Gain = ArrayLike | Callable[[float], float]


class Rates(NamedTuple):
    """Of leaving each bin, in 1/s, over [shell, ring]. The last two are over the gains too."""

    inward: Floats
    outward: Floats
    toward: Floats  # to the ring of the next smaller Ψ
    away: Floats


def solve_search(
    cell: Cell,
    field: Field,
    gain: Gain,
    max_time: float = MAX_TIME,
    escape_distance: float | None = None,
) -> xr.Dataset:
    """The chance P(R, Ψ) of arriving in time, from the equation of chapter 6, with no simulation.

    ∂P/∂t = −u cos Ψ ∂P/∂R + (u/R) sin Ψ ∂P/∂Ψ + max over ρ of [−γ sin Ψ ∂P/∂Ψ + D ∇²P],
    with P = 1 where the helix touches the target. The page on numerics has the method, and how
    close it comes to `simulate`. The field must be radial, around a point, and the cell prompt.

    Args:
        gain: one ρ; or a function that gives ρ for a concentration in pM; or a list of up to 100,
            from which a cell that is told R, Ψ and the time takes the best.
        max_time: in s.
        escape_distance: in µm, for the range; the default is that of `chemotactic_range`. If you
            give one, it holds for `probability` and `gain` too. The volume never has one.

    Returns:
        `probability` and `gain` over `distance` (µm) and `angle` (rad), with all of `max_time`
        left. Where all cells arrive it is the quickest gain, and where none do it means nothing.
        The encounter `volume` is in µm³, and the chemotactic `range` in µm.

    Example:
        >>> search = cn.solve_search(cell, egg, gain=[1, 10])
        >>> print(f"{float(search.range) / 1000:.1f} mm")
        6.1 mm
        >>> search.gain.sel(distance=3000, angle=[0.5, 2.5], method="nearest").values.tolist()
        [1.0, 10.0]
    """
    check_pair(cell, field)
    check_timing(cell)
    max_time = checks.number("max_time", max_time, "s", above=0, at_most=1e6)
    escape = checked_escape(cell, field, escape_distance, max_time)
    check_point(field)
    contact = field.radius + cell.radius
    escape = checks.number("escape_distance", escape, "µm", above=contact)
    reach = contact + 1.2 * cell.centerline_speed * max_time
    field = with_clean_water_beyond(cell, field, 0, reach)

    edges, inside = _shells(cell, field, contact, min(escape, reach), reach)
    distance, angles = middles(edges), np.linspace(0, np.pi, RINGS + 1)
    gains = _gains_on_offer(gain, field.concentration(distance))
    volumes = 2 * np.pi * np.outer(np.diff(edges**3) / 3, -np.diff(np.cos(angles)))
    both = _rates(cell, edges, angles, turning(cell, field, gains, distance))

    @cache
    def solve(shells: int) -> tuple[Floats, Floats, float]:
        """P, the gain and ∫ P d³x, if a cell that leaves these shells is lost."""
        rough, fine = (Rates._make(rate[..., :shells, :] for rate in rates) for rates in both)
        choices = _best_choices(rough, max_time)
        probability = _probability(fine, choices, max_time)
        volume = 4 / 3 * np.pi * contact**3 + (volumes[:shells] * probability).sum()
        return probability, gains[choices[-1], np.arange(shells)[:, None]], volume

    probability, chosen, _ = solve(len(distance) if escape_distance is None else inside)
    volume, within = solve(len(distance))[2], solve(inside)[2]
    # Within a pair of shells only the mean of P is of second order.
    probability, state = (probability[::2] + probability[1::2]) / 2, ("distance", "angle")
    return xr.Dataset(
        {
            "probability": (state, probability.clip(0, 1), {"units": "1"}),
            "gain": (state, chosen[::2], {"units": "1"}),
            "volume": ((), volume, {"units": "µm³"}),
            "range": ((), math.cbrt(within / (4 / 3 * np.pi)), {"units": "µm"}),
        },
        {
            "distance": ("distance", edges[1 : len(chosen) : 2], {"units": "µm"}),
            "angle": ("angle", middles(angles), {"units": "rad"}),
        },
        {"max_time": max_time, "escape_distance": escape},
    )


def _gains_on_offer(gain: Gain, concentration: Floats) -> Floats:
    """Over [choice, shell]."""
    values = [gain(c) for c in concentration.tolist()] if callable(gain) else gain
    gains = checks.array("gain", values, "dimensionless", at_least=0, at_most=MAX_GAIN)
    if callable(gain) and gains.ndim == 1:
        return gains[None]
    if gains.ndim > 1 or not 1 <= gains.size <= _MOST_GAINS:
        raise ValueError(
            f"gain must be a number, a function that returns one, or a list of 1 to {_MOST_GAINS}"
        )
    # The first wins a tie. The highest spreads the news of the target over the headings soonest.
    return np.outer(np.unique(gains)[::-1], np.ones(len(concentration)))


def _shells(
    cell: Cell, field: Field, contact: float, escape: float, reach: float
) -> tuple[Floats, int]:
    """The edges of the shells in µm, and how many shells lie within `escape`.

    They are evenly spaced in ln R plus half the change of ln c, and come in pairs of equal width.
    """
    distance = np.geomspace(contact, reach, 4000)
    c = checks.array("field: its concentration", field.concentration(distance), "pM", at_least=0)
    level = np.log(cell.threshold + c)
    if (steepest := abs(np.diff(level) / np.diff(distance)).max()) * cell.radius > 1:
        raise ValueError(
            f"field: its scent changes e-fold within {1 / steepest:.2g} µm, less than the helix's "
            "radius, so it cannot be averaged over a turn. Use encounter_volume"
        )
    faint = _FEW_MOLECULES * cell.centerline_speed / (cell.binding_constant * distance)
    change = np.cumsum(abs(np.diff(c, prepend=c[0])) / (c + faint))
    place = np.log(distance / contact) + change / 2
    border = np.interp(escape, distance, place)
    inner, outer = (math.ceil(SHELLS / 2 * x / place[-1]) for x in (border, place[-1] - border))
    places = np.append(
        np.linspace(0, border, inner + 1), np.linspace(border, place[-1], outer + 1)[1:]
    )
    pairs = np.interp(places, place, distance)
    return np.sort(np.append(pairs, middles(pairs))), 2 * inner


def _rates(cell: Cell, edges: Floats, angles: Floats, turns: Turning) -> tuple[Rates, Rates]:
    """Those of first order in the width of a shell, and those of second order."""
    speed, shell = cell.centerline_speed, np.diff(edges**3)[:, None] / 3
    passing = speed * np.diff(edges**2)[:, None] / 2 / shell  # u / R
    turning = turning_rates(turns, passing, angles)
    flux = -speed * edges[:, None] ** 2 * middles(np.cos(angles))
    outward, inward = np.maximum(flux, 0), np.maximum(-flux, 0)
    first_order = Rates(inward[:-1] / shell, outward[1:] / shell, *turning)
    # A face within a pair of shells takes the mean of both. Unlike the first order, that stays
    # right where a cell forgets its heading long before it has crossed a shell.
    outward[1::2], inward[1::2] = flux[1::2] / 2, -flux[1::2] / 2
    return first_order, Rates(inward[:-1] / shell, outward[1:] / shell, *turning)


def turning_rates(turns: Turning, passing: Floats | float, angles: Floats) -> tuple[Floats, Floats]:
    """From each ring to the next smaller and the next larger Ψ, in 1/s, with u / R as `passing`.

    These are Scharfetter and Gummel's, which hold for any ratio of drift to diffusion.
    """
    bending, asymmetry, diffusion = (np.asarray(each)[..., None] for each in turns)
    sine, cosine = np.sin(angles[1:-1]), np.cos(angles[1:-1])
    drift = (passing - bending * (1 - asymmetry * cosine)) * sine * sine
    mixing = np.maximum(diffusion, 1e-100) * sine / np.diff(middles(angles))
    toward, away = (mixing / scipy.special.exprel(sign * drift / mixing) for sign in (1, -1))
    area, none = -np.diff(np.cos(angles)), np.zeros((*drift.shape[:-1], 1))
    return np.append(none, toward, -1) / area, np.append(away, none, -1) / area


def _best_choices(rates: Rates, max_time: float) -> list[Choice]:
    """For each step, the index of the best gain, by policy iteration.

    The scheme here is of first order. One of second order overshoots, and a choice feeds on that.
    """
    if len(rates.toward) == 1:
        return [np.zeros(rates.inward.shape, int)] * STEPS
    shift, choices = STEPS / max_time, []
    now = haste = merit = np.zeros(rates.inward.shape)
    for _ in range(STEPS):
        for _ in range(_ROUNDS):
            # Bellman's maximum. The outermost rings have no rate toward the ring that they lack.
            before, after = (np.roll(merit, side, axis=1) - merit for side in (1, -1))
            growth = rates.toward * before + rates.away * after
            choice = (growth >= growth.max(axis=0) - _TIE).argmax(axis=0)
            later = _implicit_step(rates, choice, shift)(now)
            merit = later + _HASTE * (haste + later / STEPS)
        now, haste = later, haste + later / STEPS
        choices.append(choice)
    return choices


def _probability(rates: Rates, choices: list[Choice], max_time: float) -> Floats:
    """P under these choices: by one step of Euler's, and then by the backward formula BDF2."""
    shift, earlier = STEPS / max_time, np.zeros(rates.inward.shape)
    now, step = _implicit_step(rates, choices[0], shift)(earlier), None
    for last, choice in itertools.pairwise(choices):
        if step is None or choice is not last:
            step = _implicit_step(rates, choice, 1.5 * shift)
        earlier, now = now, step((4 * now - earlier) / 3)
    return now


def _implicit_step(rates: Rates, choice: Choice, shift: float) -> Callable[[Floats], Floats]:
    """The function that takes P to that of 1 / `shift` seconds more, by LAPACK's band matrices."""
    toward, away = (np.take_along_axis(each, choice[None], 0).ravel() for each in rates[2:])
    inward, outward, rings = rates.inward.ravel(), rates.outward.ravel(), choice.shape[1]
    bands = np.zeros((3 * rings + 1, choice.size), order="F")
    bands[rings, rings:] = -outward[:-rings]
    bands[2 * rings - 1, 1:] = -away[:-1]
    bands[2 * rings] = shift + inward + outward + toward + away
    bands[2 * rings + 1, :-1] = -toward[1:]
    bands[3 * rings, :-rings] = -inward[rings:]
    factors, pivots, _ = scipy.linalg.lapack.dgbtrf(bands, rings, rings, overwrite_ab=True)

    def step(probability: Floats) -> Floats:
        known = shift * probability
        known[0] += rates.inward[0]  # beyond the first shell P is 1, and beyond the last 0
        solved, _ = scipy.linalg.lapack.dgbtrs(factors, rings, rings, known.ravel(), pivots)
        return solved.reshape(known.shape)

    return step
