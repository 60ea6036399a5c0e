"""Local fits of a helix, in windows that slide along a track.

The method is local regression: weighted least squares around each of many times t₀, of

    r(s) ≈ R + V s + K s²/2 + Re[(A + B s) exp(2πis)],    s = (t − t₀) / T,

where s counts turns. The parabola is the centerline, and the rest is the rotation around it.
All five coefficients are vectors in µm, and A and B are complex. Each faster line of the spectrum,
such as a head's spin or a ripple, adds a term Re[C exp(2πiks)], where k is T over its period.

A real centerline wanders more than a parabola can, and what is left would leak into A and B. So
these come from a second, full fit, in which the centerline also has terms in s³ and s⁴.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chemonotes.checks import Floats
from chemonotes.tracks.samples import Samples

REACH = 1.5  # turns to each side that a window sees
WINDOWS_A_TURN = 12
_TURNS_A_SAMPLE = 1.5  # windows this far apart have nearly independent errors
_ROUNDING = 1e-9  # turns by which the last window may lie too late, lest rounding lose it
_TINY = 1e-30  # µm; stands for a length of zero, as of a cell stuck on one pixel, in a quotient
_FRAMES_A_BATCH = 30_000  # windows are fitted many at once, but few enough to stay in the cache

# A gap leaves some combination of the terms unseen, and the fit would invent it. How well the
# worst one is seen is the least eigenvalue of the normal equations, over the frames in a turn.
# That is 0.043 in a window without gaps.
_LEAST_COVERAGE = 0.002

# Where each term stands in `_terms`, and so its coefficient in `Windows.coefficients`.
_R, _V, _K, _A_REAL, _A_IMAG, _B_REAL, _B_IMAG = range(7)
_OWN_TERMS = 7  # those of the faster lines follow, two for each
_WANDER_TERMS = 2  # s³ and s⁴ come last

# The frames of a window may hardly show one of the later terms: next to a gap, or in a track of
# two turns. This share of the window's weight, added to the diagonal, then holds it near zero.
_RIDGE = 1e-3


@dataclass(frozen=True, eq=False)
class Windows:
    """The local fits of one track, with a row for each window. One without a fit has NaN."""

    period: float  # the T that the fits assumed, in s
    faster: tuple[float, ...]  # the periods of the faster lines that were fitted along, in s
    spacing: float  # from one window to the next, in s
    times: Floats  # t₀, the middle of each window, in s
    parabola: Floats  # R, V and K in µm, with shape (windows, 3, 3)
    coefficients: Floats  # of the full fit in µm, with shape (windows, terms, 3)
    variances: Floats  # of V, A and B over that of a frame, for white noise and one real component

    @property
    def center(self) -> Floats:
        """R, the point on the centerline, in µm."""
        return self.parabola[:, _R]

    @property
    def advance(self) -> Floats:
        """V, the centerline's velocity, in µm a turn."""
        return self.parabola[:, _V]

    @property
    def bend(self) -> Floats:
        """K, the centerline's acceleration, in µm a turn squared."""
        return self.parabola[:, _K]

    @cached_property
    def pitch(self) -> Floats:
        """|V|, in µm."""
        return np.linalg.norm(self.advance, axis=1)

    @cached_property
    def axis(self) -> Floats:
        """h = V / |V|, the direction of travel."""
        return self.advance / np.maximum(self.pitch, _TINY)[:, None]

    @property
    def whole_swing(self) -> np.ndarray:
        """A, the complex amplitude of the rotation, in µm."""
        return self.coefficients[:, _A_REAL] + 1j * self.coefficients[:, _A_IMAG]

    @cached_property
    def swing(self) -> np.ndarray:
        """A⊥, the part of A across h, in µm. The rest is only a change of speed."""
        return self.across(self.whole_swing)

    @cached_property
    def drift(self) -> np.ndarray:
        """B⊥, the change of that amplitude, in µm a turn."""
        return self.across(self.coefficients[:, _B_REAL] + 1j * self.coefficients[:, _B_IMAG])

    @cached_property
    def radius(self) -> Floats:
        """r0 = |A⊥| / √2, in µm. An ellipse with the semi-axes a and b has √((a² + b²) / 2)."""
        return np.maximum(np.linalg.norm(self.swing, axis=1) / math.sqrt(2), _TINY)

    @property
    def screw(self) -> Floats:
        """(Im A × Re A) · h / r0² = ±2ab / (a² + b²): +1 if round and right-handed, 0 if a line."""
        spin = np.cross(self.whole_swing.imag, self.whole_swing.real)
        return (spin * self.axis).sum(axis=1) / self.radius**2

    @cached_property
    def slip(self) -> Floats:
        """δ, where the track makes 1 + δ turns in the period T that the fits assumed.

        A slip turns the amplitude as A exp(2πiδs) ≈ A + 2πiδA s. The fits take the second term
        for B s, so δ = Im(A* · B) / (2π |A|²).
        """
        return (self.swing.conj() * self.drift).imag.sum(axis=1) / (4 * np.pi * self.radius**2)

    @property
    def independent(self) -> float:
        """n, the effective number of independent windows, given their overlap."""
        turns = (len(self.times) - 1) * self.spacing / self.period
        return 1 + turns / _TURNS_A_SAMPLE

    def across(self, vectors: np.ndarray) -> np.ndarray:
        """The part of each window's vector that lies across its direction of travel."""
        return vectors - (vectors * self.axis).sum(axis=1, keepdims=True) * self.axis

    def fitted(self) -> "Windows":
        """Only the windows that have a fit."""
        has_fit = np.isfinite(self.center[:, 0])
        if has_fit.all():
            return self
        rows = self.times, self.parabola, self.coefficients, self.variances
        return Windows(self.period, self.faster, self.spacing, *(row[has_fit] for row in rows))

    def blanked(self, mask: np.ndarray) -> "Windows":
        """The same windows, with NaN in place of the fits that `mask` marks."""
        blank = np.where(mask, np.nan, 1)[:, None, None]
        return replace(self, parabola=self.parabola * blank, coefficients=self.coefficients * blank)

    def centerline_at(self, times: Floats) -> Floats:
        """R + V s + K s²/2 in µm, from the window nearest to each time (s)."""
        nearest, s = self._nearest(times)
        return self.center[nearest] + s * self.advance[nearest] + s * s / 2 * self.bend[nearest]

    def positions_at(self, times: Floats) -> Floats:
        """r in µm by the full fit, from the window nearest to each time (s)."""
        nearest, s = self._nearest(times)
        return (_terms(s, self.period, self.faster) * self.coefficients[nearest]).sum(axis=1)

    def _nearest(self, times: Floats) -> tuple[np.ndarray, Floats]:
        """For each time, the nearest window, and s in that window as a column."""
        place = (times - self.times[0]) / self.spacing
        nearest = np.clip(np.round(place), 0, len(self.times) - 1).astype(int)
        return nearest, ((times - self.times[nearest]) / self.period)[:, None]

    def motion(self) -> Floats:
        """The centerline's position R (µm), velocity V/T (µm/s) and acceleration K/T² (µm/s²)."""
        return np.array([self.center, self.advance / self.period, self.bend / self.period**2])


def fit_windows(
    samples: Samples, period: float, faster: tuple[float, ...], windows_a_turn: int
) -> Windows:
    """Fit a rotation of the given period T (s), along with lines of the `faster` periods (s)."""
    spacing = period / windows_a_turn
    middles = _middles(samples, period, spacing)
    starts = np.searchsorted(samples.times, middles - REACH * period)
    stops = np.searchsorted(samples.times, middles + REACH * period)
    width = (stops - starts).max()

    fits = []
    batches = min(1 + len(middles) * width // _FRAMES_A_BATCH, len(middles))
    for batch in np.array_split(np.arange(len(middles)), batches):
        # To fit into one array, every window takes `width` frames. The surplus gets no weight.
        frames = starts[batch, None] + np.arange(width)
        inside = frames < stops[batch, None]
        frames = np.minimum(frames, len(samples.times) - 1)
        s = (samples.times[frames] - middles[batch, None]) / period
        weights = inside * np.cos(np.pi / 2 * s / REACH) ** 2  # Hann's taper
        terms, positions = _terms(s, period, faster), samples.positions.take(frames, axis=0)
        fits.append(_least_squares(terms, weights, positions, samples.step / period))
    parabola, coefficients, variances = (np.concatenate(parts) for parts in zip(*fits, strict=True))
    return Windows(period, faster, spacing, middles, parabola, coefficients, variances)


def _middles(samples: Samples, period: float, spacing: float) -> Floats:
    """t₀ in s for each window that lies within the track. A shorter track gets a single one."""
    inset = min(REACH * period, samples.duration / 2)
    # Counted from the first frame: beside a time since 1970, the allowance would round to nothing.
    offsets = np.arange(inset, samples.duration - inset + _ROUNDING * period, spacing)
    return samples.times[0] + offsets


def _terms(s: Floats, period: float, faster: tuple[float, ...]) -> Floats:
    """What each coefficient is multiplied by, with shape (windows, terms, frames)."""
    turn, *lines = (np.exp(2j * np.pi * s * period / each) for each in (period, *faster))
    waves = [part for wave in (turn, s * turn, *lines) for part in (wave.real, -wave.imag)]
    return np.stack([np.ones_like(s), s, s * s / 2, *waves, s * s * s, (s * s) ** 2], axis=1)


def _least_squares(
    terms: Floats, weights: Floats, positions: Floats, turns_a_frame: float
) -> tuple[Floats, Floats, Floats]:
    """The `parabola`, `coefficients` and `variances` of each window. NaN where a gap prevents it.

    The coefficients are c = S r, with the smoother S = (XᵀWX)⁻¹ XᵀW. So white noise of variance 1
    in r gives each of them the sum of the squares of its row of S as a variance.
    """
    weighted_terms = terms * weights[:, None]
    normal = weighted_terms @ terms.swapaxes(1, 2)
    coverage = np.linalg.eigvalsh(normal[:, :_OWN_TERMS, :_OWN_TERMS])[:, 0] * turns_a_frame
    normal[coverage <= _LEAST_COVERAGE] = np.eye(terms.shape[1])
    weighted_terms[coverage <= _LEAST_COVERAGE] = np.nan
    later = np.arange(_OWN_TERMS, terms.shape[1])
    normal[:, later, later] += _RIDGE * weights.sum(axis=1, keepdims=True)

    plain = slice(-_WANDER_TERMS)
    parabola = np.linalg.inv(normal[:, plain, plain])[:, : _K + 1] @ weighted_terms[:, plain]
    full = np.linalg.inv(normal) @ weighted_terms

    advance_variance = (parabola[:, _V] ** 2).sum(axis=1)
    swing_variance = (full[:, _A_REAL : _A_IMAG + 1] ** 2).sum(axis=(1, 2)) / 2
    drift_variance = (full[:, _B_REAL : _B_IMAG + 1] ** 2).sum(axis=(1, 2)) / 2
    variances = np.column_stack([advance_variance, swing_variance, drift_variance])
    return parabola @ positions, full @ positions, variances
