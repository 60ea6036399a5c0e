"""`compare_responses`: does a drug, a mutation or a stimulus change the response?"""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
import scipy

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.intervals import Estimate
from chemonotes.tracks.response import FEWEST_TRACKS, Response, jackknife, shares

Groups: TypeAlias = Mapping | pd.Series


@dataclass(frozen=True)
class Comparison:
    """The result of `compare_responses`.

    Attributes:
        ratio: the first gain over the second. Its interval starts at 0 if the first shows no
            response, and has no end if the second shows none.
        lag_shift: the first lag less the second, in turns from −0.5 to 0.5. Its interval may reach
            past either, and is a whole turn wide unless both show a response.
    """

    ratio: Estimate
    lag_shift: Estimate

    def __str__(self) -> str:
        return f"{self.ratio:.2f} times the gain, and {self.lag_shift:z.2f} turns later"


def compare_responses(
    first: Response,
    second: Response,
    paired: bool = False,
    groups: Groups | tuple[Groups, Groups] | None = None,
) -> Comparison:
    """The ratio of two gains, and the shift of the lag.

    The intervals come from the jackknife, and that of the ratio by Fieller's method. They leave out
    the allowance for a bias that each `Response` has, since films that are made alike share it.

    Args:
        first: from `fit_response`, such as that of the treated cells.
        second: the same for the control.
        paired: whether tracks of one name are one cell. Only those in both are then used.
        groups: each track's male or film, as a dict or a Series by the track's name; or a pair of
            those, one for each response. Groups then take the place of cells as the unit of the
            intervals, and each response needs three. A group that is in both is paired.

    Example:
        >>> before = cn.fit_response(tracks[tracks.t < 6], cloud)
        >>> after = cn.fit_response(tracks[tracks.t > 6], cloud)
        >>> round(cn.compare_responses(after, before, paired=True).ratio.value, 1)
        1.0
    """
    checks.instance("first", first, Response, "cn.fit_response(tracks, field)")
    checks.instance("second", second, Response, "cn.fit_response(tracks, field)")
    checks.instance("paired", paired, bool, "True")
    arms = [first.sums, second.sums]
    if paired:
        arms = [arm.loc[first.sums.index.intersection(second.sums.index)] for arm in arms]
    if groups is not None:
        pair = groups if isinstance(groups, tuple) and len(groups) == 2 else (groups, groups)
        arms = [_by_group(arm, names) for arm, names in zip(arms, pair, strict=True)]
    if (count := min(map(len, arms))) < FEWEST_TRACKS:
        units = "groups" if groups is not None else "tracks of one name" if paired else "tracks"
        raise ValueError(f"a comparison needs three {units} in each response, but has {count}")

    means, shifts = zip(*map(jackknife, arms), strict=True)
    scaled = [
        pd.Series(x * math.sqrt(1 - 1 / len(x)), arm.index)
        for x, arm in zip(shifts, arms, strict=True)
    ]
    is_shared = paired or groups is not None
    errors = pd.concat(scaled, axis=1) if is_shared else pd.DataFrame(_apart(*scaled))
    errors = np.nan_to_num(errors.to_numpy(complex))  # a row for each unit
    errors *= scipy.special.stdtrit(_freedom(arms, errors), 0.975)

    gains = np.abs(means)
    low, high = fieller(gains, errors.real.T @ errors.real)
    responds = first.gain.low > 0, second.gain.low > 0
    ratio = Estimate(float(gains[0] / gains[1]), low * responds[0], high if responds[1] else np.inf)
    shift = cmath.phase(means[1] / means[0]) / (2 * math.pi)
    sine = np.linalg.norm(errors.imag @ ([1, -1] / gains))
    margin = math.asin(sine) / (2 * math.pi) if sine < 1 and all(responds) else 0.5
    return Comparison(ratio, Estimate(shift, shift - margin, shift + margin))


def _apart(first: pd.Series, second: pd.Series) -> np.ndarray:
    return scipy.linalg.block_diag(first.to_numpy()[:, None], second.to_numpy()[:, None])


def _by_group(sums: pd.DataFrame, groups: Groups) -> pd.DataFrame:
    if not isinstance(groups, Mapping | pd.Series):
        raise TypeError(f"groups must be a dict or a Series by track, got {groups!r:.60}")
    named = dict(groups.items())
    if isinstance(groups, pd.Series) and (groups.groupby(groups.index).nunique() > 1).any():
        raise ValueError("groups gives one track several groups. Pass one for each response")
    if lacking := [name for name in sums.index if pd.isna(named.get(name))]:
        raise ValueError(f"groups lacks {len(lacking)} of the tracks, such as {lacking[0]!r}")
    return sums.groupby(pd.Series([named[name] for name in sums.index], sums.index)).sum()


def _freedom(arms: list[pd.DataFrame], errors: np.ndarray) -> float:
    """Welch's degrees of freedom, from effective counts. Shared units have the fewer of the two."""
    each = np.array([max(1 / (shares(arm["cause"]) ** 2).sum() - 1, 1) for arm in arms])
    variances = (abs(errors) ** 2).sum(axis=0)
    if len(errors) < sum(map(len, arms)) or not variances.all():
        return each.min()
    return variances.sum() ** 2 / (variances**2 / each).sum()


def fieller(values: Floats, margins: Floats) -> tuple[float, float]:
    """The ends of the positive r for which the interval of values[0] − r values[1] holds 0.

    `margins` is the covariance of the two values, times the square of Student's quantile.
    """
    (top, mixed), (_, bottom) = np.outer(values, values) - margins
    root = mixed + math.sqrt(max(mixed**2 - top * bottom, 0))
    low = top / root if top > 0 and root > 0 else 0
    return float(low), float(root / bottom) if bottom > 0 else math.inf
