"""Starts for an encounter volume, drawn where they count, each with the volume that it stands for.

Few of all cells arrive, and those start far apart and head just the right way. So we draw a place
in the cloud, a heading and a time, and trace the cell that passes there without steering. The more
of the cloud a trace crosses, the likelier it was to be drawn, and the less it stands for. A cell
does not steer before it meets a scent, so its simulation can begin there.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy import float32, uint32
from numpy.typing import NDArray

from chemonotes.checks import Floats
from chemonotes.encounters.tracing import AXIS, GROWTH, PLACE, TIME, Course, Mesh, Traces, trace
from chemonotes.model.cell import Cell
from chemonotes.model.fields import Field, spaced_distances
from chemonotes.model.grids.field import GridField
from chemonotes.simulation.starts import lattices

_FEW_MOLECULES = 0.01  # bound while swimming as far as the target is away
_FAINT_RESPONSE = 0.001  # ρ c / c_b, which bounds the bending in rad by the rest of a cloud

# These change the precision, and not the result. They did best over still and sheared clouds.
_BOX_GROWTH = 1.2  # from one box to the next
AT_START = 0.1  # the share of meetings at t = 0
_BY_DISTANCE_ALONE = 0.25  # the share that is drawn without regard to the concentration
_AT_THE_TARGET = 0.1  # the share that is drawn there, for cells that hardly steer
_BY_SCENT = 1 - _BY_DISTANCE_ALONE - _AT_THE_TARGET


class WeightedStarts(NamedTuple):
    """Where each cell was at t = 0, how it meets the scent, and the volume that it stands for.

    Lengths are in µm and times in s. A cell that meets no scent in time has the volume 0.
    """

    origin: Floats
    position: Floats
    heading: Floats
    time: Floats
    volume: Floats


def is_felt(cell: Cell, gain: float, concentration: Floats, distance: Floats) -> NDArray[np.bool_]:
    """Whether a concentration (pM) at a distance (µm) can turn a cell with at most this gain."""
    molecules = cell.binding_constant * concentration * distance / cell.centerline_speed
    return (molecules > _FEW_MOLECULES) | (gain * concentration > _FAINT_RESPONSE * cell.threshold)


def make_mesh(cell: Cell, field: Field, gain: float, course: Course, anywhere: bool) -> Mesh:
    """Boxes that grow away from the target. If cells may turn `anywhere`, all count as scented."""
    scale = max(field.radius, cell.radius)
    offsets = np.cumsum(scale / 4 * np.cumprod([1.0] + [_BOX_GROWTH] * 150))
    offsets = np.concatenate([-offsets, [0], offsets])
    edges = tuple(np.unique(offsets.clip(low, high)) for low, high in course.bounds.T)
    x, y, z = np.ix_(*(np.clip(0, each[:-1], each[1:]) for each in edges))
    nearest = np.sqrt(x * x + y * y + z * z)
    concentration = coarsened(_highest_in_boxes(field, edges, nearest)) if gain else 0 * nearest

    target = nearest < _BOX_GROWTH * field.radius + 2 * cell.radius
    cloud = target | is_felt(cell, gain, concentration, nearest)
    scented = cloud | anywhere
    if not course.flow[0].size:
        scented &= nearest < field.radius + cell.radius + cell.speed * course.max_time

    # A box's neighbors get meetings too, or a cell that only grazes it would stand for too much.
    wide, narrow = (scipy.ndimage.maximum_filter(each, 3) for each in (scented, scented & cloud))
    x, y, z = np.ix_(*map(middles, edges))
    distance = np.sqrt(x * x + y * y + z * z + scale * scale / 2)
    excess = concentration - concentration.min()  # a background leads nowhere
    strength = (excess + 1e-9) / (concentration + 10 * cell.threshold)
    by_distance = wide / (distance * np.sqrt(distance))
    by_scent = narrow * np.sqrt(np.sqrt(strength / distance)) / distance
    parts: Any = (_BY_DISTANCE_ALONE, by_distance), (_BY_SCENT, by_scent), (_AT_THE_TARGET, target)
    density = sum(share * part / _masses(edges, part).sum() for share, part in parts)
    return Mesh(edges, np.asarray(density), scented)


def _highest_in_boxes(field: Field, edges: tuple[Floats, ...], nearest: Floats) -> Floats:
    """A bound on c (pM) in each box between `edges`, which comes as near as `nearest` (µm)."""
    if isinstance(field, GridField):
        return np.exp2(field.grids[0].highest_in_boxes(edges).astype(float))
    distances = spaced_distances(field.radius, 2 * max(abs(each).max() for each in edges))
    with np.errstate(all="ignore"):
        profile = np.nan_to_num(field.concentration(distances))
    highest_beyond = np.maximum.accumulate(profile[::-1])[::-1]
    return highest_beyond[(np.searchsorted(distances, nearest) - 1).clip(0)]


def draw_weighted_starts(
    course: Course, mesh: Mesh, seed: int, count: int, size: int, at_start: float = AT_START
) -> WeightedStarts:
    """`count` independent replicates of `size` starts, in a row. Each replicate fills all space.

    The share `at_start` of them is drawn at t = 0, and the rest at any time.
    """
    rng = np.random.default_rng([seed, 1])
    where, inward = (part.ravel() for part in lattices(seed, count, size))
    when = ((np.arange(size) * math.sqrt(2) + rng.random((count, 1))) % 1).ravel()
    time = course.max_time * ((when - at_start) / (1 - at_start)).clip(0)
    place = _draw_places(mesh, where, rng)
    meetings = np.column_stack([place, _draw_axes(place, inward, rng), np.ones(len(time)), time])
    traces = trace(course, mesh, meetings, rng.integers(2**64, size=len(time), dtype=np.uint64))

    entry, density = traces.entry, _density_of(traces, mesh, course.max_time, at_start)
    in_time = (entry[:, TIME] < course.max_time) & (density > 0)
    volume = np.divide(1 / size, density, out=np.zeros(len(time)), where=in_time)
    position, joined = entry[:, PLACE].clip(*course.bounds), entry[:, TIME].clip(0)
    return WeightedStarts(traces.first[:, PLACE], position, entry[:, AXIS], joined, volume)


def _density_of(traces: Traces, mesh: Mesh, max_time: float, at_start: float) -> Floats:
    """How densely, in 1/µm³, starts with each of these traces are drawn."""
    pairs = zip(mesh.edges, traces.first[:, PLACE].T, strict=True)
    first = np.pad(mesh.density, 1)[tuple(np.searchsorted(*pair, "right") for pair in pairs)]
    later = traces.exposure / (max_time * traces.first[:, GROWTH])
    return at_start * first + (1 - at_start) * later


def _draw_places(mesh: Mesh, shares: Floats, rng: np.random.Generator) -> Floats:
    """Points with the mesh's density, which lie the farther out the larger their share."""
    x, y, z = np.ix_(*map(middles, mesh.edges))
    masses = _masses(mesh.edges, mesh.density).ravel()
    used = np.flatnonzero(masses)
    used = used[np.argsort((x * x + y * y + z * z).ravel()[used], kind="stable")]
    total = np.cumsum(masses[used])
    boxes = np.unravel_index(used[np.searchsorted(total / total[-1], shares)], mesh.density.shape)
    pairs = zip(mesh.edges, boxes, strict=True)
    return np.column_stack([x[box] + np.diff(x)[box] * rng.random(len(box)) for x, box in pairs])


def _draw_axes(places: Floats, shares: Floats, rng: np.random.Generator) -> Floats:
    """Evenly spread directions, which point the more at the target the larger their share."""
    outward = places / length(places)[:, None]
    sideways = np.cross(outward, rng.normal(size=places.shape).round(6))
    cosine = 1 - 2 * shares[:, None]
    return cosine * outward + np.sqrt(1 - cosine * cosine) * sideways / length(sideways)[:, None]


def middles(edges: Floats) -> Floats:
    """Of the bins between `edges`."""
    return (edges[1:] + edges[:-1]) / 2


def _masses(edges: tuple[Floats, ...], density: Floats) -> Floats:
    return density * math.prod(np.ix_(*map(np.diff, edges)))


def length(vectors: Floats) -> Floats:
    """Of vectors along the last axis."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.sqrt(x * x + y * y + z * z)


def coarsened(values: Floats) -> Floats:
    """Cut to eight significant bits, so that they do not depend on the processor."""
    bits = values.clip(0, 1e30).astype(float32).view(uint32)
    return (bits & uint32(0xFFFF0000)).view(float32).astype(float)
