"""Trying the compiled function against plain Python, for faults that no rule foresees."""

from contextlib import suppress
from typing import Any

import numpy as np

from chemonotes.controllers.messages import refusal
from chemonotes.model.controller import FunctionStrategy, Senses
from chemonotes.model.pathway import Pathway

_RATES = 10.0 ** np.arange(8)  # 1/s, from the faintest scent to that at the egg
_STEPS = 64  # at each rate
_LARGEST = 1e12  # a memory beyond this has blown up, and its rounding errors with it


def check(strategy: FunctionStrategy, compiled: Any) -> None:
    """Raise a ValueError if the two answer differently on a few made-up paths."""
    generator, parameters = np.random.default_rng(0), strategy.parameter_tuple
    for rate, dt in zip(_RATES.tolist(), [0.02, 0.005] * 4, strict=True):
        memory, gain = tuple(strategy.memory), 0.0
        with suppress(Exception):  # `rest` may hold only for the rates of the user's field
            memory = tuple(strategy.first_memory(np.array([rate]))[0].tolist())
        for _ in range(_STEPS):
            a, q, p = np.exp(generator.normal(0, [0.1, 0.01, 0.1])).tolist()
            senses = Senses(a, p / (200 + rate), q, float(generator.poisson(rate * dt)), gain, dt)
            try:
                with np.errstate(all="ignore"):
                    wanted = np.hstack(strategy.decide(senses, memory), dtype=float)
                found = np.hstack(compiled(senses, memory, parameters), dtype=float)
            except Exception:  # no cell may ever sense this. If one does, the run reports it
                continue
            if not (abs(wanted) < _LARGEST).all():
                break
            # Functions of different libraries differ in their last bits.
            if not np.allclose(found, wanted, 1e-6, 1e-12 * max(rate, *abs(wanted))):
                remedy = (
                    f"For {senses} and memory={memory}, the numbers are {found.tolist()} and "
                    f"{wanted.tolist()}. Keep to arithmetic on floats, with float(x) if need be"
                )
                fault = "answers otherwise when compiled than in Python"
                raise refusal(strategy, fault, compiled.py_func.__code__, None, remedy)
            memory = tuple(wanted[len(wanted) - len(memory) :].tolist())
            gain = 0.0 if isinstance(strategy, Pathway) else float(wanted[0])
