"""A tracker's mistakes in one track: frames in which it lost the cell, and jumps.

A step from one spot to the next is a jump if neither swimming nor noise explains it. A few frames
between two jumps, or between a jump and an end of the track, are lost frames. This needs no helix,
so it also works for a track that has none.

A smaller jump can hide in the wiggle of the head, or between few frames a turn. It then shows in
the residuals of the fitted helix.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from chemonotes.checks import Floats

_LEAST_JUMP = 2  # µm; the center of a head shifts by as much when it rolls
_LEAST_STEPS = 1.5  # a jump is also longer than this many of the cell's own steps
_SPURT = 1.25  # times its usual speed, that a cell may have swum while it was not seen
_MARGIN = 3  # standard deviations by which noise may lengthen that step
GAP = 1.5  # frame intervals; a longer step has skipped a frame
_OFF_COURSE = 7  # standard deviations; Gaussian noise in 3D gets there once in 10¹⁰ steps
_TOO_LONG = 10  # the same for the length of a step, which has a longer tail
_LEAP = 7  # steps; a placeholder for a lost cell is further from the track
_NEIGHBORS = np.array([-3, -2, -1, 1, 2, 3])  # the steps whose median velocity predicts a step
_SURROUNDINGS = np.arange(-20, 21)  # the steps that show the local noise, as it grows out of focus
_FEWEST_STEPS = 8  # fewer tell neither the speed nor the noise
_MEDIAN_DEVIATION = 0.6745  # of Gaussian noise, in standard deviations
_LEAST_NOISE = 1e-9  # µm; keeps quotients finite for a track without any

# Runs of up to this many frames are left out, round by round. The shortest go first, since the good
# frames between two lost ones also lie between two jumps.
_LOST_RUNS = 1, 2, 4, 8

_SIDE = 1 / 8  # turns on each side of a small jump, over which the residuals are averaged
_ABRUPT = 0.75  # of a jump's shift is made in one step; that of a sudden stop or turn takes several
_LEAST_SHIFT = 3  # µm between those averages; a jump of 5 µm gives that, as the fit takes the rest

_TIMES_SHOWN = 10  # so that a message stays readable


@dataclass(frozen=True, eq=False)
class Glitches:
    """A tracker's mistakes in one track.

    Attributes:
        lost_times: t in s of each frame whose position is infinite, or far off the track.
        jump_times: t in s of the first frame after each jump.
        jumps: by how much the track is displaced there, in µm, with shape (jumps, 3).
        small_jump_times: t in s, to within a few frames, of the jumps that only the fit shows.
    """

    lost_times: Floats = field(default_factory=lambda: np.zeros(0))
    jump_times: Floats = field(default_factory=lambda: np.zeros(0))
    jumps: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    small_jump_times: Floats = field(default_factory=lambda: np.zeros(0))

    def is_near_a_jump(self, times: Floats, reach: float) -> np.ndarray:
        """A mask of the times within `reach` of a jump of either kind. All are in s."""
        jumps = np.sort(np.r_[self.jump_times, self.small_jump_times])
        return np.searchsorted(jumps, times - reach) < np.searchsorted(jumps, times + reach)

    def displacement(self, times: Floats) -> Floats:
        """The sum in µm of the `jumps` up to each time (s)."""
        sums = np.vstack([np.zeros(3), self.jumps.cumsum(axis=0)])
        return sums[np.searchsorted(self.jump_times, times, side="right")]

    def sentences(self) -> tuple[str, ...]:
        """What a warning or a refusal says about them."""
        found = []
        if len(self.lost_times):
            found.append(
                f"the cell was lost at {_listed(self.lost_times)}: such frames, far off the track, "
                "are left out"
            )
        if len(self.jump_times):
            size = np.linalg.norm(self.jumps, axis=1).max()
            most = "up to " if len(self.jumps) > 1 else ""
            found.append(
                f"the track jumps by {most}{size:.3g} µm at {_listed(self.jump_times)}, so no "
                "steering is measured there: split it, if the tracker has linked two cells"
            )
        if len(self.small_jump_times):
            found.append(
                f"the track jumps by a few µm near {_listed(self.small_jump_times)}, so no "
                "steering is measured there: check the linking"
            )
        return tuple(found)


def find_glitches(times: Floats, positions: Floats) -> Glitches:
    """The glitches among positions (µm) at strictly increasing times (s)."""
    kept = np.flatnonzero(np.isfinite(positions).all(axis=1))
    kept = kept[~_is_placeholder(positions[kept])]
    after, jumps = _jumps(times[kept], positions[kept])
    for longest in _LOST_RUNS:
        runs = np.diff([0, *after, len(kept)])
        if len(after) and runs.min() <= longest < runs.max():
            kept = kept[np.repeat(runs > longest, runs)]
            after, jumps = _jumps(times[kept], positions[kept])
    return Glitches(np.delete(times, kept), times[kept[after]], jumps)


def find_small_jumps(times: Floats, residuals: Floats, period: float) -> Floats:
    """The times in s at which the residuals (µm) of a helix of this period (s) shift abruptly."""
    frames_a_turn = round(period / np.median(np.diff(times)))
    side = max(round(_SIDE * frames_a_turn), 1)
    # In the first and the last turn, the fit strays from a cell that steers.
    usable = (
        np.isfinite(residuals[:, 0]) & (times > times[0] + period) & (times < times[-1] - period)
    )
    if np.count_nonzero(usable) < 2 * side + len(_SURROUNDINGS):
        return np.zeros(0)
    times, residuals = times[usable], residuals[usable]
    means = sliding_window_view(residuals, side, axis=0).mean(axis=2)
    shifts = means[side:] - means[:-side]
    sizes = np.linalg.norm(shifts, axis=1)
    noise = np.maximum(_noise(shifts), _LEAST_NOISE)

    # The local noise holds the misfit of a hard turn, which lasts longer than a jump's.
    candidates = np.flatnonzero(sizes > _LEAST_SHIFT)
    candidates = candidates[np.linalg.norm(shifts[candidates] / noise, axis=1) > _OFF_COURSE]
    found = []
    for index in candidates:
        around = slice(max(index - 3 * frames_a_turn // 2, 0), index + 3 * frames_a_turn // 2)
        is_peak = sizes[index] == sizes[max(index - 4 * side, 0) : index + 4 * side].max()
        steps = np.diff(residuals[index : index + 2 * side], axis=0)
        is_abrupt = (steps @ shifts[index]).max() > _ABRUPT * sizes[index] ** 2
        local_noise = np.maximum(_noise(shifts[around]), noise)
        if is_peak and is_abrupt and np.linalg.norm(shifts[index] / local_noise) > _OFF_COURSE:
            found.append(times[index + side])
    return np.array(found)


def _is_placeholder(positions: Floats) -> np.ndarray:
    """A mask of the frames at a point, such as 0 or −1, that the track leaps to again and again.

    They can be too many to stand out as jumps. A cell that rests gets there by ordinary steps.
    """
    nowhere = np.zeros(len(positions), bool)
    if len(positions) <= _FEWEST_STEPS:
        return nowhere
    points = positions[:, 0] + 1j * positions[:, 1]
    distinct, counts = np.unique(points, return_counts=True)
    there = points == distinct[counts.argmax()]
    if counts.max() == 1 or np.count_nonzero(~there) <= _FEWEST_STEPS:
        return nowhere
    leaps = np.linalg.norm(np.diff(positions, axis=0), axis=1)[there[1:] != there[:-1]]
    steps = np.linalg.norm(np.diff(positions[~there], axis=0), axis=1)
    usual = np.median(steps[steps > 0]) if steps.any() else math.inf
    return there if np.median(leaps) > max(_LEAP * usual, _LEAST_JUMP) else nowhere


def _jumps(times: Floats, positions: Floats) -> tuple[np.ndarray, Floats]:
    """The index of the frame after each jump, and the jump in µm."""
    if len(times) <= _FEWEST_STEPS:
        return np.zeros(0, int), np.zeros((0, 3))
    steps, durations = np.diff(positions, axis=0), np.diff(times)
    lengths = np.linalg.norm(steps, axis=1)
    neighbors = _around(np.arange(len(steps)), _NEIGHBORS, len(steps))
    velocity = np.median((steps / durations[:, None])[neighbors], axis=1)
    speed = np.median((lengths / durations)[neighbors], axis=1)
    surprises = steps - velocity * durations[:, None]

    # With few frames a turn, the direction of a step is hard to predict, but its length is not.
    errors = np.column_stack([surprises, lengths - speed * durations])
    rounding = _rounding(steps)
    noise = np.maximum(_noise(errors), [*rounding, rounding.max()])

    # In a gap, or at an end, the cell may have turned anywhere. It gets no further than it swims.
    is_blind = durations > GAP * np.median(durations)
    is_blind[_NEIGHBORS] = is_blind[0] = True
    swum = np.maximum(speed, np.median(speed)) * durations
    sizes = np.linalg.norm(surprises, axis=1)
    too_long = lengths > _SPURT * swum + _MARGIN * noise[3]
    too_far = np.where(is_blind, too_long, sizes > _LEAST_STEPS * swum)

    found = np.flatnonzero(too_far & (sizes > _LEAST_JUMP))
    found = found[_stands_out(errors[found] / noise)]
    # Only the few that are left are worth comparing with the noise around them.
    noise = np.maximum(_noise(errors[_around(found, _SURROUNDINGS, len(steps))]), noise)
    found = found[_stands_out(errors[found] / noise)]
    return found + 1, surprises[found]


def _noise(errors: Floats) -> Floats:
    """The standard deviation of each column, from its median, which a few jumps do not move."""
    return np.median(abs(errors), axis=-2) / _MEDIAN_DEVIATION


def _stands_out(errors: Floats) -> np.ndarray:
    """For rows of errors in x, y, z and length, in standard deviations."""
    return (np.linalg.norm(errors[:, :3], axis=1) > _OFF_COURSE) | (errors[:, 3] > _TOO_LONG)


def _around(indices: np.ndarray, offsets: np.ndarray, length: int) -> np.ndarray:
    """A row of nearby indices for each one. Near an end, all come from the side that has room."""
    nearby = indices[:, None] + offsets
    low = np.clip(indices + offsets[0], 0, max(length - 1 - np.ptp(offsets), 0))[:, None]
    span = min(np.ptp(offsets) + 1, length)
    return low + (nearby - low) % span


def _rounding(steps: Floats) -> Floats:
    """The noise in µm of a step along each axis, if positions are whole pixels or slices.

    Most steps may then be exactly 0, and their median would show no noise at all.
    """
    smallest = np.where(steps == 0, np.inf, abs(steps)).min(axis=0)
    is_rounded = (steps == 0).any(axis=0) & np.isfinite(smallest)
    return np.where(is_rounded, smallest / math.sqrt(6), _LEAST_NOISE)


def seconds(time: float) -> str:
    """A time for a message, with enough digits for one that counts from 1970."""
    return f"{round(float(time), 4):.15g} s"


def _listed(times: Floats) -> str:
    shown = ", ".join(map(seconds, times[:_TIMES_SHOWN]))
    more = len(times) - _TIMES_SHOWN
    return f"t = {shown}" + (f" and {more} more up to {seconds(times[-1])}" if more > 0 else "")
