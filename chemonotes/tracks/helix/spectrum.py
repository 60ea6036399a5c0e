"""The power spectrum of a track, and the periods in it at which the track may rotate."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from chemonotes.checks import Floats
from chemonotes.tracks.samples import Samples

_PADDING = 4  # zeros make the track at least this many times as long, so frequencies lie closer
_NOISE_MARGIN = 10  # white noise hardly ever reaches this multiple of its median power
_BAND = 1.15  # a wavering period spreads its power, so f stands for all from f / 1.15 to 1.15 f

APART = 1.3  # a window of three turns cannot separate periods whose ratio is smaller
_FAINTEST = 0.05**2  # of a rotation's power; a line with a twentieth of its radius does not matter
_PROMINENCE = 10  # a line has this many times the power of the valley that leads up to it
_FARTHEST = 8  # the windows average out a line that is more than this many times as fast
_MOST_PERIODS = 3  # slower or faster than a given one; more would cost time, and fit only noise


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A periodogram."""

    frequencies: Floats  # in Hz
    power: Floats  # of x, y and z together, in µm²/Hz

    @cached_property
    def excess(self) -> Floats:
        """The power that stands out from the noise; all of it, if none does."""
        noise = np.median(self.power[len(self.power) // 2 :])  # the faster half holds little else
        excess = np.maximum(self.power - _NOISE_MARGIN * noise, 0)
        return excess if excess.any() else self.power

    @cached_property
    def _peaks(self) -> np.ndarray:
        return scipy.signal.find_peaks(self.excess)[0]

    def leading_period(self, shortest: float, longest: float) -> float:
        """T in s of the band that carries the most velocity, or infinity if none carries any."""
        # f² turns the power of the position into that of the velocity. One more f prefers the
        # faster of two bands, and so the helix to a slow bend of its centerline.
        weights = self.excess * self.frequencies**3
        weights[(self.frequencies >= 1 / shortest) | (self.frequencies < 1 / longest)] = 0
        band = _heaviest_band(self.frequencies, weights)
        if not weights[band].any():
            return math.inf
        return 1 / np.average(self.frequencies[band], weights=weights[band])

    def slower_periods(self, period: float, longest: float) -> list[float]:
        """The periods in s of the peaks from `period` to `longest` with the most velocity."""
        peaks = self._peaks_between(period * APART, longest, beside=period)
        velocity = self.power[peaks] * self.frequencies[peaks] ** 2
        return self._distinct(peaks[np.argsort(-velocity)])

    def faster_periods(self, period: float) -> tuple[float, ...]:
        """The periods in s of the strongest lines that could disturb a fit at `period`."""
        peaks = self._peaks_between(period / _FARTHEST, period / APART, beside=period)
        start = np.searchsorted(self.frequencies, 1 / period)
        valleys = np.minimum.accumulate(self.power[start:])
        lines = peaks[self.power[peaks] > _PROMINENCE * valleys[peaks - start]]
        return tuple(self._distinct(lines[np.argsort(-self.power[lines])]))

    def _peaks_between(self, shortest: float, longest: float, beside: float) -> np.ndarray:
        """The peaks between two periods (s), less those far weaker than the one at `beside`."""
        periods = 1 / self.frequencies[self._peaks]
        reference = self.power[_band_around(self.frequencies, 1 / beside)].max(initial=0)
        strong = self.power[self._peaks] > _FAINTEST * reference
        return self._peaks[strong & (periods > shortest) & (periods < longest)]

    def _distinct(self, peaks: np.ndarray) -> list[float]:
        """The periods of the first few peaks, without those in the band of an earlier one."""
        periods: list[float] = []
        while len(peaks) and len(periods) < _MOST_PERIODS:
            frequency = float(self.frequencies[peaks[0]])
            periods.append(1 / frequency)
            peaks = peaks[1:][~_band_around(self.frequencies[peaks[1:]], frequency)]
        return periods


def power_spectrum(samples: Samples) -> Spectrum:
    """The spectrum of a track, with straight lines across its gaps, and without its mean drift."""
    times = samples.times
    even_times = np.arange(times[0], times[-1] + samples.step / 2, samples.step)
    even_positions = np.array([np.interp(even_times, times, x) for x in samples.positions.T])
    return periodogram(scipy.signal.detrend(even_positions), samples.step)


def periodogram(series: Floats, step: float) -> Spectrum:
    """The one-sided spectrum, under a Hann taper, of rows in µm with frames `step` s apart."""
    frames = series.shape[1]
    taper = np.sin(np.pi * np.arange(frames) / frames) ** 2
    length = scipy.fft.next_fast_len(_PADDING * frames, real=True)
    amplitudes = scipy.fft.rfft(series * taper, length)
    power = (abs(amplitudes) ** 2).sum(axis=0) * 2 * step / (taper**2).sum()
    return Spectrum(scipy.fft.rfftfreq(length, step), power)


def _heaviest_band(frequencies: Floats, weights: Floats) -> np.ndarray:
    """A mask of the frequencies in the band whose weights have the largest sum."""
    running_sum = weights.cumsum()
    up_to_top = np.interp(frequencies * _BAND, frequencies, running_sum)
    up_to_bottom = np.interp(frequencies / _BAND, frequencies, running_sum)
    return _band_around(frequencies, frequencies[np.argmax(up_to_top - up_to_bottom)])


def _band_around(frequencies: Floats, center: float) -> np.ndarray:
    return (frequencies >= center / _BAND) & (frequencies <= center * _BAND)
