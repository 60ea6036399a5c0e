"""Cells, fields and strategies as JSON text, for the attributes of a result."""

import json
from dataclasses import asdict, fields
from typing import Any

from chemonotes import checks
from chemonotes.model.cell import Cell
from chemonotes.model.controller import Controller, FunctionStrategy
from chemonotes.model.fields import CylindricalField, EggField, LinearField, TableField
from chemonotes.model.flash import FlashField
from chemonotes.model.grids.field import GridField, StoredGrid
from chemonotes.model.pathway import Pathway
from chemonotes.model.snapshot import Text, text_of
from chemonotes.model.strategies import ConstantGain, GainTable, Strategy, TriggerRule

_FIELDS = EggField, LinearField, CylindricalField, TableField, FlashField
_STRATEGIES = ConstantGain, GainTable, TriggerRule, Controller, Pathway
_KINDS: dict[str, Any] = {kind.__name__: kind for kind in (Cell, *_FIELDS, *_STRATEGIES)}
_KINDS["GridField"] = StoredGrid
CODE = "function", "rest"  # the attributes that hold a user's function
# A checkpoint is known by its description, and format 1 began without these entries.
_LEFT_OUT: dict[type, dict[str, float]] = {
    Cell: {"motility_noise": 0, "delay": 0, "response_sign": 1},
    EggField: {"background": 0},
}


def check_strategy(strategy: Any) -> None:
    """Refuse a strategy that is of no known kind, or whose own methods would be ignored."""
    checks.instance("strategy", strategy, Strategy, "cn.ConstantGain(1)")
    own = type(strategy)
    remedy = "Write the rule as a function, and use cn.Controller(function) or cn.Pathway(function)"
    if not isinstance(strategy, _STRATEGIES):
        raise TypeError(
            f"strategy: {own.__name__} is a subclass of Strategy, whose methods can be neither "
            f"simulated nor saved. {remedy}"
        )
    for kind, method in [(TriggerRule, "boundary"), (Controller, "decide"), (Pathway, "decide")]:
        if issubclass(own, kind) and getattr(own, method) is not getattr(kind, method):
            raise TypeError(f"{own.__name__}.{method} can be neither simulated nor saved. {remedy}")


def describe(item: Any) -> str:
    """The kind and parameters of `item`. A field defined by a user's code raises TypeError."""
    if isinstance(item, GridField):
        return json.dumps({"kind": "GridField", "radius": item.radius, "checksum": item.checksum})
    for name, kind in _KINDS.items():
        if type(item) is kind or (isinstance(item, kind) and kind not in _FIELDS):
            parameters = {f.name: getattr(item, f.name) for f in fields(kind) if f.init}
            for later, default in _LEFT_OUT.get(kind, {}).items():
                if parameters.get(later) == default:
                    del parameters[later]
            if isinstance(item, FunctionStrategy):
                parameters |= {key: asdict(text_of(x)) for key, x in item.functions.items()}
            return json.dumps({"kind": name} | parameters)
    raise TypeError(f"a {type(item).__name__} cannot be written as numbers")


def rebuild(text: str) -> Any:
    """The inverse of `describe`, except that a user's function and a grid stay out."""
    parameters = json.loads(text)
    if (name := parameters.pop("kind", None)) not in _KINDS:
        raise ValueError(f"the kind {name!r} is none of {list(_KINDS)}")
    parameters |= {key: Text(**parameters[key]) for key in CODE if parameters.get(key)}
    return _KINDS[name](**parameters)
