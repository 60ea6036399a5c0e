"""The default call against a finer and farther one: `python -m benchmarks.defaults [COUNT [SEED]]`.

Cell, field, delay, noise and strategy are drawn together at random. Each setting is simulated with
the default step and escape distance, and with a quarter of that step and twice that distance.
"""

import sys

import numpy as np
from scipy import stats

import chemonotes as cn

PATHS = 2000
MOST_STEPS = 3e8  # of the finer run, to which a costly setting's paths are cut


def two_stages(senses, memory, parameters):
    first, second = memory
    first += (senses.count + parameters.dark * senses.dt - first * senses.dt) / parameters.time
    second += (first - second) * senses.dt / parameters.time
    response = parameters.gain * (first / second - 1)
    return (1 - response, 1 + response), (first, second)


def adapted(rate, parameters):
    return parameters.dark + rate, parameters.dark + rate


def between(rng, low, high):
    """Evenly in the logarithm."""
    return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.3g}")


def draw_cell(rng):
    shape = dict(
        speed=between(rng, 60, 300),
        curvature=between(rng, 0.02, 0.12),
        torsion=between(rng, 0.02, 0.12) * rng.choice([-1, 1]),
    )
    usual = cn.Cell(**shape)
    return cn.Cell(
        **shape,
        binding_constant=between(rng, 1, 30),
        threshold=between(rng, 2, 300),
        adaptation_time=rng.choice([1, between(rng, 0.3, 4)]) / usual.frequency,
        motility_noise=rng.choice([0, between(rng, 0.003, 0.5)]),
        delay=rng.choice([0, rng.uniform(0, 2 * usual.period)]),
    )


def draw_field(rng):
    """A field, and the size of its cloud in µm."""
    egg = cn.EggField(
        radius=between(rng, 30, 300),
        content=between(rng, 1e8, 1e12),
        release_time=between(rng, 60, 40_000),
        background=rng.choice([0, 0, between(rng, 0.01, 1000)]),
    )
    size, peak = egg.diffusion_length, float(egg.concentration(egg.radius))
    kind = rng.choice(["egg", "egg", "exponential", "line", "shear"])
    if kind == "exponential":
        return cn.FunctionField(lambda R: peak * np.exp(-4 * R / size), egg.radius), size
    if kind == "line":
        return cn.CylindricalField(peak, size / 2, egg.radius, egg.background), size
    if kind == "shear":
        return cn.sheared_cloud(egg, between(rng, 0.003, 1)), size / 3
    return egg, size


def draw_strategy(rng, cell):
    """A name, and its strategy."""
    gain = between(rng, 0.5, 40)
    stages = {"time": between(rng, 0.2, 2) / cell.frequency, "gain": min(gain, 6), "dark": 70}
    strategies = {
        f"gain {gain:g}": cn.ConstantGain(gain),
        f"trigger {gain:g}": cn.TriggerRule([0], [0.999], gain / 10, gain),
        "best controller": cn.best_known_strategy(),
        "best pathway": cn.best_known_pathway(),
        "two stages": cn.Pathway(two_stages, stages, (0, 0), adapted),
    }
    name = rng.choice(list(strategies))
    return name, strategies[name]


def compare(seed):
    """A description, and both success probabilities."""
    rng = np.random.default_rng(seed)
    cell, (field, size) = draw_cell(rng), draw_field(rng)
    name, strategy = draw_strategy(rng, cell)
    max_time = between(rng, 20, 300)
    # Where P is neither 0 nor 1, a fault shows best. A few paths look for such a place.
    farthest = min(3 * size, 0.7 * cell.centerline_speed * max_time)
    starts = field.radius + farthest * np.geomspace(0.02, 1, 8)
    scan = cn.success_curve(cell, field, strategy, starts, 24, seed, max_time=max_time)
    start = float(abs(scan.probability - 0.4)[::-1].idxmin())
    dt, escape = scan.attrs["dt"], scan.attrs["escape_distance"]
    n = int(np.clip(MOST_STEPS * dt / (4 * max_time), 400, PATHS))
    call = cell, field, strategy, start, n
    default = cn.simulate(*call, seed + 1, max_time=max_time)
    strict = cn.simulate(*call, seed + 2, max_time=max_time, dt=dt / 4, escape_distance=2 * escape)
    label = f"{name} | {type(field).__name__} | {1000 * dt:.2g} | {escape / 1000:.0f} | {n}"
    return label, default.found.values, strict.found.values


def main(count=60, first_seed=2000):
    print("| Seed | Strategy | Field | dt (ms) | Escape (mm) | n | Default | Strict | z |")
    gaps, scores = [], []
    for seed in range(first_seed, first_seed + 3 * count, 3):
        try:
            label, default, strict = compare(seed)
        except ValueError as refusal:
            print(f"| {seed} | refused: {refusal} |", flush=True)
            continue
        pooled = (default.mean() + strict.mean()) / 2
        gaps.append(default.mean() - strict.mean())
        scores.append(gaps[-1] / max(np.sqrt(2 * pooled * (1 - pooled) / len(default)), 1e-9))
        shares = f"{default.mean():.3f} | {strict.mean():.3f} | {scores[-1]:.1f}"
        print(f"| {seed} | {label} | {shares} |", flush=True)
    chance = stats.chi2.sf(np.square(scores).sum(), len(scores))
    print(f"\n{len(scores)} of {count} ran. P differs by {np.std(gaps):.3f} (rms),")
    print(f"at most by {np.abs(gaps).max():.3f}; the largest z is {np.abs(scores).max():.1f}.")
    print(f"Sampling alone gives so large a sum of z² with p = {chance:.2g}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
