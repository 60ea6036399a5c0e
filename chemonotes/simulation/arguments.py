"""What the functions that simulate have in common: a seed, a model, and options to pass on."""

import secrets
from collections.abc import Sequence
from typing import Any, TypedDict

from numpy.typing import ArrayLike

from chemonotes import checks
from chemonotes.model.cell import Cell
from chemonotes.model.fields import Field
from chemonotes.model.grids.field import StoredGrid
from chemonotes.simulation.execution.checkpoints import Folder, stored_seed

MAX_PATHS = 10**8


class RunOptions(TypedDict, total=False):
    """The options of `simulate` that every function which simulates passes on."""

    noise: bool
    max_time: float
    dt: float | None
    executor: Any
    checkpoint: Folder


class SearchOptions(RunOptions, total=False):
    """`RunOptions`, and the distance at which a search ends."""

    escape_distance: float | None


class CurveOptions(SearchOptions, total=False):
    """All the options of `simulate` but `start`."""

    angle: ArrayLike | None
    record_every: float | None
    record: str | Sequence[str] | None


def checked_seed(seed: int | None, checkpoint: Folder = None) -> int:
    """The seed as an int. For None, that of the run in `checkpoint`, or else a fresh one."""
    seed = stored_seed(checkpoint) if seed is None else seed
    return secrets.randbits(63) if seed is None else checks.integer("seed", seed, "no unit", 0)


def check_any_pair(cell: Cell, field: Field) -> None:
    """Check the first two arguments of a function that takes any field."""
    if isinstance(field, StoredGrid):
        raise ValueError(
            "field: results keep only the checksum of a GridField. Build or load it again, and "
            'use arguments["field"].attach(grid_field) as the field'
        )
    checks.instance("cell", cell, Cell, "cn.Cell()")
    checks.instance("field", field, Field, "cn.EggField()")
