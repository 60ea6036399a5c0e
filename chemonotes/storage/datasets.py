"""Each kind of item that can be saved, as a Dataset and back."""

import json
from dataclasses import fields
from typing import Any

import numpy as np
import scipy
import xarray as xr

from chemonotes.decision.process import DecisionProcess, OptimalPolicy
from chemonotes.model.controller import FunctionStrategy
from chemonotes.model.description import CODE, check_strategy, describe, rebuild
from chemonotes.model.grids.field import GridField, restored
from chemonotes.model.snapshot import Text
from chemonotes.model.strategies import Strategy, TriggerRule
from chemonotes.storage import attributes

# The attributes that `save` writes and `load` takes away.
_RESERVED = "kind", "format_version", *(f"{x}_{part.name}" for x in CODE for part in fields(Text))

# A process's counts as five columns: this action, in this block, made this jump so often.
JUMPS = "jump_action", "jump_block", "jump_from", "jump_to", "jump_count"
_END_STATES = 2  # success and failure, which follow the bins

# The dimension of each list. Any other variable is a single number, or a table over the bins.
_DIMENSIONS = {
    "distance_edges": "distance_edge",
    "angle_edges": "angle_edge",
    "actions": "action",
    "sensitivities": "knot",
    "thresholds": "knot",
    "memory": "slot",
    "parameters": "parameter",
    **dict.fromkeys(JUMPS, "jump"),
}
_BINS = ("distance_bin", "angle_bin")

# Any other variable is dimensionless.
_UNITS = {
    "distance_edges": "µm",
    "radius": "µm",
    "angle_edges": "rad",
    "trigger_time": "s",
    "decision_interval": "s",
    "sensitivities": "s",
    "max_sensitivity": "s",
}


def from_dataset(data: xr.Dataset) -> Any:
    """The inverse of `to_dataset`."""
    kind = data.attrs.pop("kind", "Dataset")
    if kind in ("Controller", "Pathway"):
        return _function_from_dataset(kind, data)
    data.attrs = attributes.unescaped(data.attrs)
    if kind == "Dataset":
        return data
    if kind == "GridField":
        return _grid_from_dataset(data)
    if kind == "OptimalPolicy":
        return _policy_from_dataset(data)
    return _strategy_from_dataset(kind, data)


def to_dataset(item: xr.Dataset | Strategy | GridField) -> xr.Dataset:
    """`item` as a Dataset, whose attribute `kind` says what it was."""
    if isinstance(item, xr.Dataset):
        data = item.copy()
        data.attrs = _with_kind("Dataset", item.attrs)
        return data
    if isinstance(item, GridField):
        return _grid_to_dataset(item)
    if not isinstance(item, Strategy):
        raise TypeError(f"item must be a Dataset or a strategy, or a GridField, got {item!r:.60}")
    check_strategy(item)
    if isinstance(item, OptimalPolicy):
        return _policy_to_dataset(item)
    if isinstance(item, FunctionStrategy):
        return _function_to_dataset(item)
    return _strategy_to_dataset(item)


def _with_kind(kind: str, own: dict) -> dict:
    """A file's attributes: its `kind`, and the item's `own` under names that cannot clash."""
    return {"kind": kind} | attributes.escaped(own, _RESERVED)


def _grid_to_dataset(field: GridField) -> xr.Dataset:
    """The flow has axes of its own, which need other names."""
    flow = xr.Dataset() if field.flow is None else field.flow
    flow = flow.rename({axis: f"flow_{axis}" for axis in flow.sizes})
    data = flow.assign({"concentration": field.values, **_labelled({"radius": field.radius})})
    return data.assign_attrs(_with_kind("GridField", {}))


def _grid_from_dataset(data: xr.Dataset) -> GridField:
    flow = None
    if "u" in data:
        flow = data[["u", "v", "w"]]
        flow = flow.rename({axis: str(axis).removeprefix("flow_") for axis in flow.sizes})
    return restored(data["concentration"], flow, data["radius"].item())


def _strategy_to_dataset(strategy: Strategy) -> xr.Dataset:
    parameters = json.loads(describe(strategy))
    kind = parameters.pop("kind")
    origin = getattr(strategy, "origin", {})
    return xr.Dataset(_labelled(parameters), attrs=_with_kind(kind, origin))


def _strategy_from_dataset(kind: str, data: xr.Dataset) -> Strategy:
    parameters = {name: variable.values.tolist() for name, variable in data.items()}
    strategy = rebuild(json.dumps({"kind": kind} | parameters))
    if isinstance(strategy, TriggerRule):
        strategy.origin.update(data.attrs)
    return strategy


def _function_to_dataset(strategy: FunctionStrategy) -> xr.Dataset:
    described = json.loads(describe(strategy))
    kind, parameters = described.pop("kind"), described.pop("parameters")
    texts = {name: described.pop(name, None) or {} for name in CODE}
    text = {f"{name}_{part}": x for name in CODE for part, x in texts[name].items()}
    numbers = _labelled(described | {"parameters": list(parameters.values())})
    names = {"parameter": np.array(list(parameters), str)}
    return xr.Dataset(numbers, names, _with_kind(kind, strategy.origin) | text)


def _function_from_dataset(kind: str, data: xr.Dataset) -> FunctionStrategy:
    described: dict[Any, Any] = {name: variable.values.tolist() for name, variable in data.items()}
    names = data["parameter"].values.tolist()
    described["parameters"] = dict(zip(names, described["parameters"], strict=True))
    for name in CODE if kind == "Pathway" else ["function"]:
        if f"{name}_name" in data.attrs:
            described[name] = {x.name: data.attrs.pop(f"{name}_{x.name}") for x in fields(Text)}
    strategy: FunctionStrategy = rebuild(json.dumps({"kind": kind} | described))
    strategy.origin.update(attributes.unescaped(data.attrs))
    return strategy


def _policy_to_dataset(policy: OptimalPolicy) -> xr.Dataset:
    """The policy's table of gains, together with the process that it solves."""
    process, jumps = policy.process, []
    for action, blocks in enumerate(process.counts):
        for block, matrix in enumerate(blocks):
            seen = matrix.tocoo()
            jumps.append(np.broadcast_arrays(action, block, seen.row, seen.col, seen.data))
    solved = dict(zip(JUMPS, np.hstack(jumps), strict=True))
    solved |= {"value": policy.value, "actions": list(process.gains)}
    data = _strategy_to_dataset(policy).assign(_labelled(solved))
    data.attrs = _with_kind("OptimalPolicy", process.attrs) | {"blocks": len(process.counts[0])}
    return data


def _policy_from_dataset(data: xr.Dataset) -> OptimalPolicy:
    gains, blocks = tuple(data["actions"].values.tolist()), range(data.attrs.pop("blocks"))
    shape = (data["gains"].size + _END_STATES,) * 2
    action, block, source, target, count = (data[name].values for name in JUMPS)

    def counts_of(own: np.ndarray) -> Any:
        return scipy.sparse.csr_array((count[own], (source[own], target[own])), shape)

    process = DecisionProcess(
        distance_edges=data["distance_edges"].values,
        angle_edges=data["angle_edges"].values,
        gains=gains,
        interval=data["decision_interval"].item(),
        counts=tuple(
            tuple(counts_of((action == i) & (block == j)) for j in blocks)
            for i in range(len(gains))
        ),
        attrs=data.attrs,
    )
    names = [field.name for field in fields(OptimalPolicy) if field.name in data]
    table: dict[str, Any] = {name: data[name].values for name in names}
    return OptimalPolicy(**table, process=process)


def _labelled(values: dict[str, Any]) -> dict[str, xr.Variable]:
    """Each value with its dimensions and its unit. None is left out, and comes back by default."""
    variables = {}
    for name, value in values.items():
        if value is not None:
            dimensions = _DIMENSIONS.get(name, _BINS[: np.ndim(value)])
            variables[name] = xr.Variable(dimensions, value, {"units": _UNITS.get(name, "1")})
    return variables
