"""Which of a track's rotations is its helix.

The spectrum's leading band may be the helix, but also the spin of the head, or a ripple in depth.
So the slower peaks are fitted too, and the slowest rotation that clearly circles the direction of
travel is taken. The exception is a steering cell, whose centerline can itself be a wide helix.
"""

import contextlib
from typing import NamedTuple

from chemonotes.tracks.helix.rotation import FEWEST_TURNS, Rotation, Unresolved, fit_rotation
from chemonotes.tracks.helix.spectrum import APART, power_spectrum
from chemonotes.tracks.samples import FLAT, Samples

# Geometry cannot tell a helix with a spinning head from a helix around a winding centerline, but
# sizes can. The slower of two rotations is a bend of the centerline if it shows two of three signs.
_SLOWEST_HELIX = 6  # it takes more than this many periods of the faster one
_WIDEST_HELIX = 30  # µm; its radius is larger: four times that of a sea urchin sperm's helix
_WIDEST_SPIN = 3  # µm; the faster one's radius is larger, and so too large for a head

_NARROWEST_HELIX = 0.25  # radii of the faster one; less is a tremor, or an alias of the beat
_LEAST_CERTAIN = 0.67  # radii of the faster one; a helix narrower than this gets a warning


class Choice(NamedTuple):
    """The helix of a track, or with a `fault` the best attempt; and the period (s) of a rival."""

    rotation: Rotation
    alternative: float | None = None


def choose_rotation(samples: Samples, shortest: float, longest: float) -> Choice:
    """The helix among the rotations with periods from `shortest` to `longest` (s).

    Raises:
        ValueError: if nothing could be fitted at all.
    """
    if samples.is_flat:
        raise ValueError(FLAT)
    spectrum = power_spectrum(samples)
    period = spectrum.leading_period(shortest, longest)
    others = spectrum.slower_periods(period, min(longest, samples.duration / FEWEST_TURNS))
    leading = None
    with contextlib.suppress(Unresolved):  # a spin that is too fast does not hide a clear helix
        leading = fit_rotation(samples, period, spectrum.faster_periods(period))
        if leading.radius > _WIDEST_HELIX:  # it may be the orbit of a steering cell
            others.append(spectrum.leading_period(shortest, leading.period / APART**2))

    clear = []
    for rough in others:
        with contextlib.suppress(Unresolved):
            rotation = fit_rotation(samples, rough, spectrum.faster_periods(rough))
            if not rotation.fault and _alike(rotation.period, rough):  # or it has run away
                clear.append(rotation)
    if leading and not leading.fault and not any(_alike(leading.period, r.period) for r in clear):
        clear.append(leading)

    clear.sort(key=lambda rotation: -rotation.period)
    for index, helix in enumerate(clear):
        # Without a helix of its own, the leading band still shows what is far too slow for one.
        is_large = helix.radius > _WIDEST_HELIX or (leading and leading.radius > _WIDEST_SPIN)
        is_bend = is_large and helix.period > _SLOWEST_HELIX * period
        if not is_bend and not any(_gives_way(helix, fast) for fast in clear[index + 1 :]):
            rivals = [slow for slow in clear[:index] if _signs_of_a_bend(slow, helix) < 3]
            rivals += [r for r in clear[index + 1 :] if helix.radius < _LEAST_CERTAIN * r.radius]
            return Choice(helix.refined(), rivals[0].period if rivals else None)
    attempt = leading or fit_rotation(samples, period, ())  # that raises what is unresolved
    return Choice(attempt.refined())


def _gives_way(slow: Rotation, fast: Rotation) -> bool:
    return _signs_of_a_bend(slow, fast) >= 2 or slow.radius < _NARROWEST_HELIX * fast.radius


def _signs_of_a_bend(slow: Rotation, fast: Rotation) -> int:
    is_slow = slow.period > _SLOWEST_HELIX * fast.period
    return sum([is_slow, slow.radius > _WIDEST_HELIX, fast.radius > _WIDEST_SPIN])


def _alike(period: float, other: float) -> bool:
    return 1 / APART < period / other < APART
