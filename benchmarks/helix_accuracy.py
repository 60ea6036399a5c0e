"""How often `fit_helix` is right: `python -m benchmarks.helix_accuracy [part ...] [--seed N]`.

The parts are coverage, walks, rotations, steering and jumps. All take two minutes on one core.
"""

import argparse
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

import chemonotes as cn
from chemonotes.tracks.helix.fit import fit_quietly

CELL = cn.Cell()
CLOUD = cn.CylindricalField(peak=50_000, width=300, background=100)
NAMES = "radius", "pitch", "period"


def table(t, positions):
    return pd.DataFrame(np.column_stack([t, positions]), columns=list("txyz"))


def attempt(track):
    try:
        return fit_quietly(track)
    except ValueError:
        return None


def exact_helix(rng, turns, frames_a_turn=33, noise=0.5, aspect=1, ripple=0, spin=0, ratio=2):
    """A right-handed helix of the default cell's size. `ripple` and `spin` are in radii."""
    s = np.arange(round(turns * frames_a_turn)) / frames_a_turn
    first, second, third = rng.uniform(0, 2 * np.pi, 3)
    angle, spin_angle = 2 * np.pi * s + first, 2 * np.pi * ratio * s + second
    short_axis = CELL.radius * np.sqrt(2 / (1 + aspect**2))
    x = aspect * short_axis * np.cos(angle) + spin * CELL.radius * np.cos(spin_angle)
    y = short_axis * np.sin(angle) + spin * CELL.radius * np.sin(spin_angle)
    positions = Rotation.random(random_state=rng).apply(np.column_stack([x, y, CELL.pitch * s]))
    positions[:, 2] += ripple * CELL.radius * np.sin(2 * angle + third)
    return table(s * CELL.period, positions + rng.normal(0, noise, positions.shape))


def exact_helices(rng, n, **shape):
    return [exact_helix(rng, **shape) for _ in range(n)]


def simulated(rng, n, seconds, gain=1, cell=CELL, field=CLOUD, distance=300, rate=100):
    """Cells filmed with 0.5 µm of noise, a wiggle of 1.5 µm at 40 Hz and a tenth of frames lost."""
    options = {"max_time": seconds, "record_every": 1 / rate, "dt": 0.002}
    seed = int(rng.integers(2**31))
    runs = cn.simulate(cell, field, cn.ConstantGain(gain), distance, n, seed, **options)
    normal = (runs.centerline - runs.position) / cell.radius
    seen = (runs.position + 1.5 * normal * np.sin(80 * np.pi * runs.t)).values
    seen = seen + rng.normal(0, 0.5, seen.shape)
    t = runs.t.values
    return [table(t, path)[rng.random(len(t)) > 0.1].dropna() for path in seen]


def walk(rng, frames, persistence, order=1, noise=0.0, drift=0.0):
    """Steps that remember `persistence` frames. `order=2` smooths them twice."""
    steps = rng.normal(size=(frames + 500, 3))
    for _ in range(order if persistence else 0):
        steps = lfilter([1], [1, -np.exp(-1 / persistence)], steps, axis=0)
    steps = steps[500:] / steps.std() + [drift, 0, 0]
    return table(np.arange(frames) / 10, steps.cumsum(axis=0) + rng.normal(0, noise, steps.shape))


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def coverage(rng, n):
    wobbly = cn.Cell(motility_noise=0.05)
    kinds = {
        "Exact, 2.5 turns": partial(exact_helices, turns=2.5),
        "Exact, 5 turns": partial(exact_helices, turns=5),
        "Exact, 30 turns": partial(exact_helices, turns=30),
        "Exact, 10 turns of 8 frames": partial(exact_helices, turns=10, frames_a_turn=8),
        "Exact, 10 turns, 2 µm of noise": partial(exact_helices, turns=10, noise=2),
        "Exact, 10 turns, thrice the noise in z": partial(
            exact_helices, turns=10, noise=(0.5, 0.5, 1.5)
        ),
        "Ellipse 2:1 with ripple, 6 turns": partial(exact_helices, turns=6, aspect=2, ripple=0.7),
        "Spinning head, 9 turns": partial(exact_helices, turns=9, spin=0.5, ratio=-2.3),
        "Simulated, gain 1, 1 s": partial(simulated, seconds=1),
        "Simulated, gain 1, 3 s": partial(simulated, seconds=3),
        "Simulated, gain 1, 15 s": partial(simulated, seconds=15),
        "Simulated, gain 3, 15 s": partial(simulated, seconds=15, gain=3),
        "Simulated, gain 10, 15 s": partial(simulated, seconds=15, gain=10),
        "Simulated, motility noise, 2 s": partial(simulated, seconds=2, cell=wobbly),
        "Simulated, motility noise, 15 s": partial(simulated, seconds=15, cell=wobbly),
        "Simulated, 3 mm from an egg, gain 2, 5 s": partial(
            simulated, seconds=5, gain=2, field=cn.EggField(), distance=3000
        ),
    }
    row("Tracks", "Fitted", "Warned", *(name.title() for name in NAMES))
    for kind, make in kinds.items():
        helices = [helix for helix in map(attempt, make(rng, n)) if helix]
        cells = []
        for name in NAMES:
            low, high = np.array([getattr(helix, f"{name}_interval") for helix in helices]).T
            truth = getattr(CELL, name)
            covered = np.mean((low <= truth) & (truth <= high))
            cells.append(f"{100 * covered:.0f} % (±{50 * np.median(high - low) / truth:.2g} %)")
        row(kind, len(helices), sum(bool(helix.doubts) for helix in helices), *cells)


def walks(rng, n):
    kinds = {
        "Plain": partial(walk, persistence=0),
        "With drift": partial(walk, persistence=0, drift=1),
        "Persistent, 3 frames": partial(walk, persistence=3),
        "Persistent, 20 frames, with noise": partial(walk, persistence=20, noise=0.1),
        "Persistent, with drift": partial(walk, persistence=3, drift=2),
        "Smoothed twice": partial(walk, persistence=3, order=2),
    }
    lengths = 15, 25, 40, 100, 400
    row("Walks that get a helix", *(f"{frames} frames" for frames in lengths))
    for kind, make in kinds.items():
        cells = []
        for frames in lengths:
            helices = [attempt(make(rng, frames)) for _ in range(n)]
            cells.append(sum(helix is not None for helix in helices))
        row(kind, *cells)


def outcomes(tracks):
    """How many fits are right, wrong with a warning, wrong in silence, and refused."""
    counts = Counter()
    for helix in map(attempt, tracks):
        if helix is None:
            counts["refused"] += 1
        elif helix.handedness == 1 and abs(helix.period / CELL.period - 1) < 0.1:
            counts["right"] += 1
        else:
            counts["warned" if helix.doubts else "silent"] += 1
    return [counts[key] for key in ("right", "warned", "silent", "refused")]


OUTCOMES = "Right", "Wrong, with a warning", "Wrong, in silence", "Refused"


def rotations(rng, n):
    def spinning(turns, ratios):
        ratio = rng.choice([-1, 1]) * rng.uniform(*ratios)
        return exact_helix(rng, turns, 60, spin=rng.uniform(0.2, 1.2), ratio=ratio)

    def misshapen(turns):
        return exact_helix(rng, turns, aspect=rng.uniform(1, 4), ripple=rng.uniform(0, 1.5))

    row("Tracks", *OUTCOMES)
    for turns in (3, 5, 12):
        for low, high in [(1.2, 1.5), (1.5, 2), (2, 5)]:
            tracks = [spinning(turns, (low, high)) for _ in range(n)]
            row(f"Spin {low} to {high} times as fast, {turns} turns", *outcomes(tracks))
        row(f"Ellipse and ripple, {turns} turns", *outcomes(misshapen(turns) for _ in range(n)))


def steering(rng, n):
    narrow = cn.CylindricalField(peak=50_000, width=100, background=100)
    kinds = {
        "Gain 1, 40 s": partial(simulated, seconds=40),
        "Gain 10, 3 s": partial(simulated, seconds=3, gain=10),
        "Gain 10, 20 s": partial(simulated, seconds=20, gain=10),
        "Gain 3, narrow cloud, 20 s": partial(
            simulated, seconds=20, gain=3, field=narrow, distance=80
        ),
        "Gain 10, narrow cloud, 10 s": partial(
            simulated, seconds=10, gain=10, field=narrow, distance=50
        ),
        "Gain 2, 3 mm from an egg, 5 s": partial(
            simulated, seconds=5, gain=2, field=cn.EggField(), distance=3000
        ),
    }
    row("Cells", *OUTCOMES)
    for kind, make in kinds.items():
        row(kind, *outcomes(make(rng, n // 4)))


def jumps(rng, n):
    """How often a jump in a random direction is found, and one where there is none."""
    sizes = 3, 5, 8, 10, 15  # µm
    kinds = {
        "Exact, 33 frames a turn, 0.2 µm of noise": partial(exact_helices, turns=12, noise=0.2),
        "Exact, 33 frames a turn": partial(exact_helices, turns=12),
        "Exact, 10 frames a turn": partial(exact_helices, turns=12, frames_a_turn=10),
        "Simulated, gain 1, 100 frames a second": partial(simulated, seconds=4),
        "Simulated, gain 10, 250 frames a second": partial(simulated, seconds=4, gain=10, rate=250),
    }

    def found_times(track):
        glitches = fit_quietly(track).glitches
        return np.r_[glitches.lost_times, glitches.jump_times, glitches.small_jump_times]

    def is_found(track, size):
        time = rng.uniform(2 * CELL.period, track.t.max() - 2 * CELL.period)
        direction = rng.normal(size=3)
        jump = size * direction / np.linalg.norm(direction)
        jumped = table(track.t, track[list("xyz")] + np.outer(track.t > time, jump))
        return (abs(found_times(jumped) - time) < CELL.period / 4).any()

    row("Tracks", "None", *(f"{size} µm" for size in sizes))
    for kind, make in kinds.items():
        tracks = make(rng, n // 5)
        alarms = sum(len(found_times(track)) > 0 for track in tracks)
        row(kind, alarms, *(sum(is_found(track, size) for track in tracks) for size in sizes))


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (coverage, walks, rotations, steering, jumps)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--seed", type=int, default=2718)
    parser.add_argument("--tracks", type=int, default=100)
    arguments = parser.parse_args()
    for name in arguments.parts:
        PARTS[name](np.random.default_rng(arguments.seed), arguments.tracks)
        print()
