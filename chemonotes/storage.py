"""Results and strategies as netCDF files that plain xarray opens."""

import io
import json
from contextlib import suppress
from dataclasses import asdict, fields
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy
import xarray as xr
from numpy.typing import NDArray

from chemonotes import attributes
from chemonotes.decision.process import DecisionProcess, OptimalPolicy
from chemonotes.files import write_atomically
from chemonotes.model import checks
from chemonotes.model.controller import Controller
from chemonotes.model.description import check_strategy, describe, rebuild
from chemonotes.model.snapshot import Text
from chemonotes.model.strategies import Strategy, TriggerRule
from chemonotes.version import __version__

FORMAT_VERSION = 1

# The attributes that `save` writes and `load` takes away.
_RESERVED = "kind", "format_version", *(f"function_{part.name}" for part in fields(Text))

Counts = tuple[tuple[Any, ...], ...]  # for each action, a sparse matrix for each block of paths


class _Jumps(NamedTuple):
    """A process's counts as five columns: in this block, this action made this jump so often."""

    jump_action: NDArray
    jump_block: NDArray
    jump_from: NDArray
    jump_to: NDArray
    jump_count: NDArray


_READING: Any = {"engine": "h5netcdf", "decode_timedelta": False}  # times in s stay numbers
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
    **dict.fromkeys(_Jumps._fields, "jump"),
}
_BINS = ("distance_bin", "angle_bin")

# Any other variable is dimensionless.
_UNITS = {
    "distance_edges": "µm",
    "angle_edges": "rad",
    "trigger_time": "s",
    "decision_interval": "s",
    "sensitivities": "s",
    "max_sensitivity": "s",
}


def save(item: xr.Dataset | Strategy, path: str | PathLike) -> None:
    """Write runs, any other Dataset, or a strategy. An existing file is replaced atomically.

    An optimal policy keeps its decision process, a controller the text of its function, and what
    was fitted or tuned its `origin`. Attributes may be text, Booleans, numbers, or lists of one of
    these. A symbolic link is followed, an existing file keeps its mode, and a write-protected one
    is refused. It warns of an attribute that would not come back, and of a function without text.
    """
    plain = _to_dataset(item)
    data = attributes.encoded(plain)
    # Runs keep the version that computed them.
    data.attrs = {"chemonotes_version": __version__} | data.attrs
    data.attrs["format_version"] = FORMAT_VERSION
    compressed = {name: {"zlib": True} for name in _Jumps._fields if name in data}
    content = bytes(data.to_netcdf(engine="h5netcdf", encoding=compressed))
    write_atomically(Path(path).expanduser(), content)
    _warn_of_lost_attributes(plain, content)
    _warn_of_lost_text(item)


def _warn_of_lost_attributes(data: xr.Dataset, content: bytes) -> None:
    """Read the attributes back, since netCDF and xarray give some names a meaning of their own."""
    try:
        with xr.open_dataset(io.BytesIO(content), **_READING) as stored:
            lost = attributes.differences(data, attributes.decoded(stored))
    except (OSError, TypeError, ValueError) as error:
        checks.warn(f"load will fail on this file. Rename the attribute at fault: {error}")
        return
    if lost:
        checks.warn(
            f"load will not give back these attributes as they are: {', '.join(lost)}. "
            "Rename them, or store them as plain text or numbers"
        )


def _warn_of_lost_text(item: xr.Dataset | Strategy) -> None:
    if isinstance(item, xr.Dataset):  # runs hold their strategy as JSON
        with suppress(KeyError, TypeError, ValueError, AttributeError):
            item = rebuild(item.attrs["strategy"])
    if isinstance(item, Controller) and not item.text.is_complete:
        checks.warn(
            f"the text of the controller {item.text.name}, or of a helper, is not saved: it was "
            "defined at a prompt or in a %%time cell, or its file has been edited since. Keep the "
            "code yourself, or define it again in a file or a plain cell, and save again"
        )


def load(path: str | PathLike) -> Any:
    """What `save` wrote, in this release or an earlier one.

    No code in the file is ever run. So a controller needs `Controller.attach` before it can swim.
    """
    path = Path(path).expanduser()
    data = _read_netcdf(path)
    _require_known_format(path, data.attrs.pop("format_version", None))
    kind = data.attrs.pop("kind", "Dataset")
    if kind == "Controller":
        return _controller_from_dataset(data)
    data.attrs = attributes.unescaped(data.attrs)
    if kind == "Dataset":
        return data
    if kind == "OptimalPolicy":
        return _policy_from_dataset(data)
    return _strategy_from_dataset(kind, data)


def _read_netcdf(path: Path) -> xr.Dataset:
    if not path.is_file():
        raise FileNotFoundError(f"{path} is no file")
    try:
        # The file is closed at once, or Windows could not replace it.
        return attributes.decoded(xr.load_dataset(path, **_READING))
    except (OSError, ValueError) as error:
        raise ValueError(f"{path} is damaged, or no netCDF-4 file: {error}") from None


def _require_known_format(path: Path, version: int | None) -> None:
    if version is None:
        raise ValueError(f"{path} was not written by cn.save; xarray.open_dataset may read it")
    if version != FORMAT_VERSION:
        raise ValueError(f"{path} has format {version}, which needs a newer release of chemonotes")


def _to_dataset(item: xr.Dataset | Strategy) -> xr.Dataset:
    """`item` as a Dataset, whose attribute `kind` says what it was."""
    if isinstance(item, xr.Dataset):
        data = item.copy()
        data.attrs = _with_kind("Dataset", item.attrs)
        return data
    if not isinstance(item, Strategy):
        raise TypeError(f"item must be a Dataset or a strategy, got {item!r:.60}")
    check_strategy(item)
    if isinstance(item, OptimalPolicy):
        return _policy_to_dataset(item)
    if isinstance(item, Controller):
        return _controller_to_dataset(item)
    return _strategy_to_dataset(item)


def _with_kind(kind: str, own: dict) -> dict:
    """A file's attributes: its `kind`, and the item's `own` under names that cannot clash."""
    return {"kind": kind} | attributes.escaped(own, _RESERVED)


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


def _controller_to_dataset(controller: Controller) -> xr.Dataset:
    numbers = {
        "parameters": list(controller.parameters.values()),
        "memory": list(controller.memory),
        "largest_gain": controller.largest_gain,
        "trigger_time": controller.trigger_time,
    }
    names = {"parameter": np.array(list(controller.parameters), str)}
    text = {f"function_{part}": value for part, value in asdict(controller.text).items()}
    return xr.Dataset(_labelled(numbers), names, _with_kind("Controller", controller.origin) | text)


def _controller_from_dataset(data: xr.Dataset) -> Controller:
    names, values = data["parameter"].values.tolist(), data["parameters"].values.tolist()
    controller = Controller(
        Text(**{part.name: data.attrs.pop(f"function_{part.name}") for part in fields(Text)}),
        parameters=dict(zip(names, values, strict=True)),
        memory=data["memory"].values.tolist(),
        largest_gain=data["largest_gain"].item(),
        trigger_time=data["trigger_time"].item(),
    )
    controller.origin.update(attributes.unescaped(data.attrs))
    return controller


def _policy_to_dataset(policy: OptimalPolicy) -> xr.Dataset:
    """The policy's table of gains, together with the process that it solves."""
    process = policy.process
    solved = _list_jumps(process.counts)._asdict()
    solved["value"] = policy.value
    solved["actions"] = list(process.gains)
    data = _strategy_to_dataset(policy).assign(_labelled(solved))
    data.attrs = _with_kind("OptimalPolicy", process.attrs) | {"blocks": len(process.counts[0])}
    return data


def _policy_from_dataset(data: xr.Dataset) -> OptimalPolicy:
    actions = tuple(data["actions"].values.tolist())
    block_count = data.attrs.pop("blocks")
    state_count = data["gains"].size + _END_STATES
    jumps = _Jumps(*(data[name].values for name in _Jumps._fields))
    process = DecisionProcess(
        distance_edges=data["distance_edges"].values,
        angle_edges=data["angle_edges"].values,
        gains=actions,
        interval=data["decision_interval"].item(),
        counts=_count_matrices(jumps, len(actions), block_count, state_count),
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


def _list_jumps(counts: Counts) -> _Jumps:
    pieces = []
    for action, blocks in enumerate(counts):
        for block, matrix in enumerate(blocks):
            seen = matrix.tocoo()
            pieces.append(np.broadcast_arrays(action, block, seen.row, seen.col, seen.data))
    return _Jumps(*np.hstack(pieces))


def _count_matrices(jumps: _Jumps, action_count: int, block_count: int, state_count: int) -> Counts:
    """The inverse of `_list_jumps`, by way of one tall matrix that holds all below each other."""

    def first_row(action: Any, block: Any) -> Any:
        return (action * block_count + block) * state_count

    rows = first_row(jumps.jump_action, jumps.jump_block) + jumps.jump_from
    shape = (action_count * block_count * state_count, state_count)
    tall = scipy.sparse.csr_array((jumps.jump_count, (rows, jumps.jump_to)), shape)

    def matrix(action: int, block: int) -> Any:
        start = first_row(action, block)
        return tall[start : start + state_count]

    return tuple(
        tuple(matrix(action, block) for block in range(block_count))
        for action in range(action_count)
    )
