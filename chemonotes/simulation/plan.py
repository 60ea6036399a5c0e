"""A plan: paths that are ready to run, and the call of the kernel that runs them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy import float32, int32
from numpy.typing import NDArray

from chemonotes.checks import Floats
from chemonotes.model.cell import Cell
from chemonotes.model.fields import GEOMETRIES
from chemonotes.model.flash import FlashField
from chemonotes.model.grids.grid import Grid
from chemonotes.simulation import kernel
from chemonotes.simulation.program import Program
from chemonotes.simulation.starts import Starts, draw_starts
from chemonotes.simulation.step import delay_steps

Arrays = dict[str, NDArray]

_REFILL_STEPS = 64  # how often ended paths give up their lanes when nothing is recorded
_COUNT_COLUMN = 8  # of the starts
_CACHE_LINE = 64  # bytes


class CountTable(NamedTuple):
    """A radial field for the kernel: λ c dt at each node (µm), beside its slope toward the next."""

    first_node: int = 0
    nodes: NDArray[float32] = np.empty(0, float32)
    entries: NDArray[float32] = np.empty((0, 2), float32)


@dataclass(frozen=True)
class Plan:
    """Paths that are ready to run. It holds only numbers and bytes, so it can go to any worker."""

    cell: Cell  # with the shape that it has at rest, if that is known
    geometry: str
    constants: kernel.Constants
    choice: kernel.Choice
    program: Program | None
    table: CountTable
    grids: tuple[Grid, ...]  # those of a GridField, which take the place of the table
    dt: float
    seed: int
    first_path: int
    starts: Starts
    record: tuple[str, ...]
    record_steps: int
    unit_shape: tuple[float, float]  # κ and τ (1/µm) for a pathway's bend and twist of 1
    late_from_clean_water: bool = False  # whether cells that join later are used to no scent
    flash: FlashField | None = None  # takes the place of the table too

    def __len__(self) -> int:
        return len(self.starts.distance)

    @property
    def samples(self) -> int:
        """The length of each recorded series."""
        return int(self.constants.max_steps) // self.record_steps + 1 if self.record else 0

    @property
    def columns(self) -> NDArray[np.intp]:
        """Which of the kernel's columns are recorded."""
        return np.flatnonzero([name in self.record for name in self._series_names()])

    def part(self, start: int, stop: int) -> "Plan":
        """The same plan for a slice of the paths, each with its own start and random stream."""
        starts = self.starts.part(slice(start, stop))
        return replace(self, first_path=self.first_path + start, starts=starts)

    def run(self, stop: NDArray[np.bool_]) -> Arrays:
        """Simulate on the calling thread. Setting `stop[0]` from another one aborts."""
        paths, start_angle = self._paths()
        recording = self._recording()
        profile = self.table.entries.view(np.uint64).ravel()
        state, lookups = _zeros(kernel.STATE, 1), _zeros(kernel.LOOKUP, len(self.grids))
        state["dt"], state["stride"] = self.dt, self.constants.stride
        state["exposure"] = self.cell.binding_constant * self.dt
        state["leaves_plane"] = not self.cell.is_flat
        if self.grids:
            kernel.connect(state, lookups, self.grids)
        elif self.flash:
            kernel.connect_flash(state, self.flash)
        control = self._control(state, paths)
        strategy = self.choice, control
        history = np.zeros((delay_steps(self.cell, self.dt), 2, kernel.LANES), float32)
        sensing = profile, self.table.first_node, history
        kernel.run_paths(self.constants, *strategy, *sensing, paths, recording, stop, state)
        if self.program and state["failed"][0]:
            raise self.program.failure(state, control, self.first_path)
        if stop[0]:
            raise InterruptedError("the simulation was stopped")
        if (paths.outcomes == kernel.SWIMMING).any():
            raise ValueError(
                "the signal overflowed single precision: lower the gain (dimensionless), or raise "
                "the cell's threshold (pM) relative to the jumps of the field's concentration"
            )
        ends: Arrays = {"outcome": paths.outcomes, "steps": paths.steps}
        ends["end_position"] = paths.ends
        return ends | {"start_angle": start_angle} | self._series_of(recording)

    def _control(self, state: NDArray, paths: kernel.Paths) -> kernel.Control:
        """What the kernel needs to call a user's function, whose parameters go into `state`."""
        if self.program is None:
            return kernel.Control(0, 0.0, np.empty((1, 0)), *self.unit_shape)
        strategy = self.program.strategy
        values = list(strategy.parameters.values())
        state["parameters"][0, : len(values)] = values
        memory = strategy.first_memory(paths.starts[:, _COUNT_COLUMN].astype(float) / self.dt)
        address = self.program.address()
        return kernel.Control(address, strategy.largest_gain, memory, *self.unit_shape)

    def _paths(self) -> tuple[kernel.Paths, Floats]:
        """Cells that have adapted to their starts, and their angles Ψ in rad."""
        position, frame, streams, angle = draw_starts(
            self.cell, self.geometry, self.starts, bool(self.grids), self.seed, self.first_path
        )
        first_step = self.starts.first_steps(self.dt)
        count = self._mean_count(position, first_step.astype(float) * self.dt)
        if self.late_from_clean_water:
            count = np.where(first_step > 0, 0, count)
        sensitivity = self.dt / (self.constants.baseline + count)
        gain = np.full(len(self), self.choice.gains[0, 0])
        starts = np.column_stack([position, frame, sensitivity, count, gain])
        outcomes = np.full(len(self), kernel.SWIMMING, np.int8)
        steps = np.zeros(len(self), int32)
        ends = np.zeros((len(self), 3), float32)
        starts = starts.astype(float32, order="C")
        forks = self.starts.forks()
        return kernel.Paths(starts, streams, first_step, *forks, outcomes, steps, ends), angle

    def _mean_count(self, position: Floats, time: Floats) -> Floats:
        """The molecules that a step binds on average at each position (µm) and time (s)."""
        if self.grids:
            x, y, z = position.T
            return self.cell.binding_constant * self.dt * np.exp2(self.grids[0].at(x, y, z, time))
        if self.flash:
            return (
                self.cell.binding_constant * self.dt * self.flash.concentration_at(position, time)
            )
        distance = np.sqrt((position * position * GEOMETRIES[self.geometry]).sum(axis=1))
        return np.interp(distance, self.table.nodes, self.table.entries[:, 0])

    def _series_names(self) -> NDArray[np.str_]:
        """For each column that the kernel can record, the name of its series."""
        widths = [width for width, *_ in kernel.SERIES.values()]
        slots = len(self.program.strategy.memory) if self.program else 0
        return np.repeat([*kernel.SERIES, "memory"], [*widths, slots])

    def _recording(self) -> kernel.Recording:
        columns = self.columns
        values = np.full((len(columns), len(self), self.samples), np.nan, float32)
        every = self.record_steps if self.record else _REFILL_STEPS
        return kernel.Recording(every, columns, values)

    def _series_of(self, recording: kernel.Recording) -> Arrays:
        series = {}
        for name in self.record:
            rows = recording.values[self._series_names()[recording.columns] == name]
            is_scalar = len(rows) == 1 and name != "memory"
            series[name] = rows[0] if is_scalar else np.moveaxis(rows, 0, -1)
        return series


def _zeros(kind: np.dtype, count: int) -> NDArray:
    """Zeroed records that begin at a cache line, so that no vector straddles two."""
    size = kind.itemsize * count
    space = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -space.ctypes.data % _CACHE_LINE
    return space[start : start + size].view(kind)
