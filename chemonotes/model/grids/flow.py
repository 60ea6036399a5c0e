"""From a Dataset of velocities to u, v and w on one grid, along the axes of the concentration."""

import itertools
import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr
from numpy import float32

from chemonotes import checks, units
from chemonotes.checks import Floats
from chemonotes.model.grids import conventions, plausibility
from chemonotes.model.grids.filling import filled
from chemonotes.model.grids.grid import Grid
from chemonotes.model.grids.reading import MAX_VALUES, Source


def read_flow(flow: Any, radius: float, values: Source, bounds: Floats) -> dict[str, Grid]:
    """u, v and w in µm/s, along the z of the concentration's `values`, which have `bounds`."""
    if flow is None:
        return {}
    checks.instance("flow", flow, xr.Dataset, "one of u, v and w")
    grids: dict[str, Grid] = {}
    stated, start = {}, values.start
    for component in "uvw":
        if component == "w" and "w" not in flow and grids["u"].is_flat:
            grids["w"] = Grid(grids["u"].nodes, np.zeros_like(grids["u"].values))
            break
        source = _source(component, flow, start)
        start = source.start
        grid = _unstaggered(source.read("µm/s"))
        grid = filled(source.name, grid, radius, is_concentration=False)
        lengths = source.units_of_length()
        plausibility.check_axes(grid, lengths, is_concentration=False)
        if not grid.is_zero:
            stated[source.name] = source.unit
            plausibility.check_units(stated, "µm/s", beside=next(iter(lengths.values())))
            if component == "w" and _opposes_z(source, values.vertical):
                grid = Grid(grid.nodes, float32(0) - grid.values)
        is_mirrored = {source.vertical, values.vertical} == {"up", "down"}
        grids[component] = _mirrored(grid) if is_mirrored else grid
    grids = _on_common_nodes(grids)

    # A linear flow is often given on a huge box, whose far corners no cell reaches.
    fastest = top_speed([grid.cropped(bounds) for grid in grids.values()])
    unit = next(filter(None, stated.values()), None)
    plausibility.check_size("the flow's top speed", fastest, "µm/s", unit)
    return grids


def top_speed(flow: Sequence[Grid]) -> float:
    """The largest speed in µm/s of u, v and w on common nodes; 0 without them."""
    return math.sqrt(np.max(sum(np.square(grid.values, dtype=float) for grid in flow)))


def spin_rate(flow: Sequence[Grid]) -> float:
    """The largest Ω in rad/s at which u, v and w circle: Ω² = −½ Σ ∂uᵢ/∂xⱼ ∂uⱼ/∂xᵢ.

    That is the angular speed of a rigid rotation, and 0 in a simple shear.
    """

    def slope(i: int, j: int) -> Floats:
        return np.gradient(flow[i].values.astype(float), flow[i].nodes[j], axis=j)

    pairs = itertools.product(range(3), repeat=2)
    return math.sqrt(max(-np.min(sum(slope(i, j) * slope(j, i) for i, j in pairs)) / 2, 0))


def _source(component: str, flow: xr.Dataset, start: str | None) -> Source:
    """The variable of that name, or else the one with a fitting standard name."""
    said = {key: conventions.component_of(flow[key].variable) for key in flow.data_vars}
    if said.get(component) not in (None, component):
        raise ValueError(
            f"flow.{component} is {said[component]} by its standard_name. Use rename, or correct "
            "its attrs"
        )
    keys = [component] if component in flow else [key for key in said if said[key] == component]
    if len(keys) != 1:
        raise ValueError(
            f"flow needs one component {component}, and has {list(said)}. Use rename, or if it is "
            f"0, assign({component}=0)"
        )
    source = Source(f"flow.{keys[0]}", flow, flow[keys[0]].variable, start)
    # A unit of speed on the whole Dataset holds for the components that have none.
    shared = str(flow.attrs.get("units", ""))
    if shared and source.unit is None and units.factor(shared, "µm/s"):
        source.unit = shared
    return source


def _opposes_z(w: Source, vertical: str | None) -> bool:
    """Whether a positive w moves toward lower z. `vertical` is how the concentration's z counts."""
    of_w, of_z = conventions.direction(w.variable), w.vertical or vertical
    if {of_w, of_z} == {"down", None}:
        raise ValueError(
            f"{w.name} or z counts downward, and the other does not say. Ocean models count w "
            "upward even where z is depth. Set attrs['positive'] of both to 'up' or 'down'"
        )
    return (of_w or "up") != (vertical or of_z or "up")


def _mirrored(grid: Grid) -> Grid:
    """With −z for z."""
    x, y, z, t = grid.nodes
    return Grid((x, y, float32(0) - z[::-1], t), grid.values[:, :, ::-1].copy())


def _unstaggered(grid: Grid) -> Grid:
    """Without the nodes of other components. xarray joins staggered axes, and puts NaN there."""
    for axis in range(3):
        others = tuple(each for each in range(4) if each != axis)
        is_own = ~np.asarray(np.isnan(grid.values).all(axis=others))
        if is_own.sum() >= 2 and (is_own[1:] != is_own[:-1]).all():
            nodes = (*grid.nodes[:axis], grid.nodes[axis][is_own], *grid.nodes[axis + 1 :])
            grid = Grid(nodes, grid.values.compress(is_own, axis))
    return grid


def _on_common_nodes(grids: dict[str, Grid]) -> dict[str, Grid]:
    """On the nodes of all components, where all have values. That keeps each one's interpolant."""
    common = []
    for axis, name in enumerate("xyzt"):
        each = [grid.nodes[axis] for grid in grids.values()]
        # A steady component has the one time 0, which is no frame of the others.
        nodes = reduce(np.union1d, [own for own in each if len(own) > 1] or each)
        if name != "t":  # outside its times, a component's nearest frame holds
            low, high = max(own[0] for own in each), min(own[-1] for own in each)
            if low >= high:
                raise ValueError(f"flow: its components do not overlap along {name}")
            nodes = nodes[(nodes >= low) & (nodes <= high)]
        common.append(nodes)
    size = np.prod([len(nodes) for nodes in common])
    checks.integer("flow: the size on the nodes of all components", size, "values", 1, MAX_VALUES)
    return {component: grid.resampled(tuple(common)) for component, grid in grids.items()}
