"""The long searches of chapters 7 to 9. They take about an hour, and write `tuned.json`.

`python book/searches.py` runs all; `python book/searches.py delays shears` runs some.
The chapters and checks score the results on seeds that no search uses.
"""

import itertools
import json
import sys
import warnings
from dataclasses import replace
from functools import partial
from importlib.resources import files

import chemonotes as cn
from chemonotes.book import races

cell, egg = cn.Cell(), cn.EggField()
FILE = files("chemonotes.book") / "tuned.json"

# For each parameter: where its search starts, and its bounds. Scores in a background are noisy,
# and in wider bounds the search for the detector loses its way.
DETECTOR = {
    "fast_time": (0.35, 0.15, 0.8),
    "slow_time": (2.8, 1.3, 6),
    "faint": (4, 1.5, 10),
    "least_pace": (0.1, 0.04, 0.25),
    "share": (0.9, 0.78, 1.02),
    "caution": (0, -0.1, 0.1),
    "reset": (3.5, 1.5, 8),
    "margin": (0.45, 0.25, 0.7),
    "gain": (8, 4, 16),
    "strong": (7000, 2500, 20_000),
}
THRESHOLD = {"threshold": (30, 1, 1000)}
FREE = {
    "turn and run": DETECTOR | {"duration": (0.12, 0.1, 0.14)},
    "tumble by gain": DETECTOR
    | THRESHOLD
    | {"duration": (0.3, 0.05, 2), "high_gain": (20, 4, 99), "reset": (1.2, 0.5, 4)},
    "trigger rule": {
        "threshold": (100, 10, 1000),
        "drop": (0.001, 0.00003, 0.01),
        "trigger_time": (4, 0.7, 30),
        "high_gain": (20, 4, 99),
        "low_gain": (1, 0, 4),
    },
}


def mean_volume(name, parameters, worlds, n, seed):
    return races.mean(races.volumes(name, parameters, worlds, n, seed)).value


def evolve(name, free, worlds_of, n, generations, fixed=()):
    """CMA-ES over the `free` parameters. `worlds_of(seed)` gives each generation its worlds."""

    def score(_cell, _field, candidate, n, seed):
        seed = 1000 + seed % 10**6
        return mean_volume(name, candidate.parameters, worlds_of(seed), n, seed)

    start = {key: first for key, (first, _, _) in free.items()} | dict(fixed)
    bounds = {key: (low, high) for key, (_, low, high) in free.items()}
    carrier = cn.Pathway(lambda senses, memory, parameters: ((1, 1), ()), start)
    rounds = dict(generations=generations, population=10, score=score)
    found = dict(cn.optimize_controller(cell, egg, carrier, bounds, n, 1, **rounds).parameters)
    for key, (low, high) in bounds.items():
        if not low < found[key] < high:
            raise ValueError(f"{name}: the best {key} lies at an end of its bounds")
    return found


def keep(setting, name, parameters):
    tuned = json.loads(FILE.read_text("utf-8"))
    tuned.setdefault(setting, {})[name] = parameters
    FILE.write_text(json.dumps(tuned, indent=1, sort_keys=True) + "\n", "utf-8")
    print(setting, name, parameters, sep=": ", flush=True)


def climb_both(setting, score):
    for name in ("baseline", "turn and run"):
        keep(setting, name, races.climb(name, partial(score, name)))


WATERS = [(cell, races.water(egg, level)) for level in races.BACKGROUNDS]


def best_cell():
    """Its result is copied into `cn.best_known_pathway`, which the searches below start from."""
    name = "turn and run"
    keep("backgrounds", name, evolve(name, FREE[name], lambda _: WATERS, 1500, 14))


def clean_water():
    name, clean = "turn and run", {"discount": 0}
    free = {key: each for key, each in FREE[name].items() if key != "margin"}
    keep("clean water", name, evolve(name, free, lambda _: WATERS[:1], 2000, 14, clean))


def ladder():
    score = partial(mean_volume, "baseline", worlds=WATERS, n=8000, seed=1)
    keep("backgrounds", "baseline", races.climb("baseline", score))
    for name in ("trigger rule", "tumble by gain"):
        keep("backgrounds", name, evolve(name, FREE[name], lambda _: WATERS, 1000, 16))


def delays():
    for delay, kind in itertools.product((0, 0.08, 0.16, 0.26, 0.34, 0.5), ("clones", "varied")):
        late = replace(cell, delay=delay)
        worlds = [
            (each, egg) for each in (races.varied(late, 0.18) if kind == "varied" else [late])
        ]
        climb_both(
            f"delay {delay:g} s, {kind}",
            lambda name, x, worlds=worlds: mean_volume(name, x, worlds, 2400 // len(worlds), 1),
        )


def shears():
    for shear in (0.1, 1, 10):
        world = cell, races.water(egg, 0, shear)
        climb_both(
            f"shear {shear:g} /s",
            lambda name, x, world=world: races.volume(name, x, world, 3000, 1, 80).value,
        )


def contacts():
    for time in (15, 40, 80, 300):
        climb_both(
            f"contact {time} s",
            lambda name, x, time=time: races.volume(name, x, (cell, egg), 6000, 1, time).value,
        )


def mixture():
    def worlds_of(seed):
        return list(races.mixture(cell, egg, seed).values())

    two_deals = worlds_of(1) + worlds_of(2)
    keep(
        "mixture",
        "baseline",
        races.climb("baseline", lambda x: mean_volume("baseline", x, two_deals, 800, 1)),
    )
    name, best = "turn and run", cn.best_known_pathway().parameters
    free = {key: (best[key], low, high) for key, (_, low, high) in FREE[name].items()}
    keep("mixture", name, evolve(name, free | {"gain": (-8, -24, -2)}, worlds_of, 400, 14))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*rests on few arrivals")
    searches = [best_cell, clean_water, ladder, delays, shears, contacts, mixture]
    for search in searches:
        if search.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            search()
