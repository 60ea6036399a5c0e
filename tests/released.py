"""What a release promises to later ones: its calls, and the bits that its seeds give.

`python -m tests.released` prints them. `format_1/promises.json` is that output for the first
release. `python -m tests.released FOLDER` writes what the second release added: `format_1` has
those files as the code of commit f84a116 wrote them. None may ever be written again.
"""

import hashlib
import inspect
import json
import sys
from pathlib import Path

import numpy as np

import chemonotes as cn


def signatures():
    """For each public function, class and method: its parameters' names, kinds and defaults."""
    public = {name: getattr(cn, name) for name in cn.__all__ if callable(getattr(cn, name))}
    for name, kind in list(public.items()):
        if inspect.isclass(kind):
            methods = inspect.getmembers(
                kind, lambda m: inspect.isfunction(m) or inspect.ismethod(m)
            )
            public |= {f"{name}.{key}": method for key, method in methods if key[0] != "_"}
    return {name: _parameters(item) for name, item in public.items()}


def _parameters(item):
    return {
        name: f"{each.kind.name} {'required' if each.default is each.empty else repr(each.default)}"
        for name, each in inspect.signature(item).parameters.items()
    }


def _checksum(*arrays):
    content = b"".join(np.nan_to_num(np.asarray(array, float)).tobytes() for array in arrays)
    return hashlib.sha256(content).hexdigest()[:12]


def checksums():
    """Of paths under each kind of strategy and field, and of what is solved and fitted."""
    cell, egg = cn.Cell(), cn.EggField()
    results = {}
    policies = {}
    for name, noise in [("noisy", True), ("quiet", False)]:
        policies[name] = cn.optimal_policy(cell, egg, n=600, seed=8, bins=(20, 9), noise=noise)
        results[f"{name} policy"] = _checksum(policies[name].gains)
    rule = cn.fit_trigger_rule(cell, egg, policies["noisy"], 300, seed=9)
    results["fitted rule"] = _checksum(rule.sensitivities, rule.thresholds)

    strategies = {"gain": cn.ConstantGain(6), "policy": policies["noisy"], "rule": rule}
    fields = {"egg": egg, "cylinder": cn.CylindricalField(peak=5e3, width=400)}
    for strategy in strategies:
        for field in fields:
            starts = np.linspace(400, 4400, 70)
            runs = cn.simulate(
                cell, fields[field], strategies[strategy], starts, seed=10, record_every=20
            )
            series = [runs[name] for name in ("found", "time", "position", "p", "q", "gain")]
            results[f"{strategy} in {field}"] = _checksum(*series)
    return results


def controller_runs(**options):
    """Paths under a controller, with noise in the swimming too."""
    cell, starts = cn.Cell(motility_noise=0.02), np.linspace(400, 4400, 6)
    options |= {"seed": 11, "max_time": 30, "record_every": 10}
    return cn.simulate(cell, cn.EggField(), cn.best_known_strategy(), starts, **options)


def write_second_release(folder):
    promises = json.dumps({"signatures": signatures()}, indent=1)
    (folder / "promises_2.json").write_text(promises + "\n", encoding="utf-8")
    cn.save(cn.best_known_strategy(), folder / "controller.nc")
    runs = controller_runs(checkpoint=folder / "controller_checkpoint")
    cn.save(runs, folder / "controller_runs.nc")


if __name__ == "__main__":
    if sys.argv[1:]:
        write_second_release(Path(sys.argv[1]))
    else:
        print(json.dumps({"signatures": signatures(), "checksums": checksums()}, indent=1))
