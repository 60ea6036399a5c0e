"""The cloud of an egg in a simple shear flow. Chapter 9 derives it."""

import numpy as np
import xarray as xr

from chemonotes import checks
from chemonotes.model.fields import MOLECULES_PER_CUBIC_MICRON, EggField
from chemonotes.model.grids.field import GridField
from chemonotes.model.grids.molecules import SOURCE_WIDTH, disturbance, enrichment

_NODES = {"x": 161, "y": 121, "z": 81}
_LENGTH = 50  # of the grid along the flow, in units of its reach across
_PUFFS = 150
# In radii of the egg. At the last one, it disturbs the shear by less than 10⁻⁴ of the speed.
_FLOW_NODES = np.concatenate(
    [np.arange(13) / 10, [1.35, 1.5, 1.7, 2, 2.4, 3, 3.8, 5, 7, 10, 15, 25, 40]]
)
_DEEPEST = 0.88  # radii


def sheared_cloud(
    egg: EggField, shear: float, reach: float = 60_000.0, *, solid: bool = True
) -> GridField:
    """The cloud of `egg` in water that far from it flows along x at `shear` × y, in 1/s and µm.

    The egg spins freely, and the water goes round it and holds its scent back. That takes a few
    seconds to compute. If it is not `solid`, it is a point source that the water passes through.
    The cloud is frozen at its `release_time`.
    The grid reaches `reach` (µm) to either side across the flow, and 50 times as far along it.
    `encounter_volume` refuses if that is too little.

    Example:
        >>> sea = cn.sheared_cloud(egg, shear=0.1)
        >>> sea.concentration_at([[5000, 0, 0], [0, 0, 5000]]).round().tolist()  # along, and across
        [165.0, 0.0]
    """
    checks.instance("egg", egg, EggField, "cn.EggField()")
    shear = checks.number("shear", shear, "1/s", at_least=0)
    reach = checks.number("reach", reach, "µm", above=2 * egg.radius)
    x = _axis("x", _LENGTH * reach, egg.radius)
    y, z = _axis("y", reach, egg.radius), _axis("z", reach, egg.radius)

    if not (solid and shear):
        cloud = _puffs(egg, shear, 0, (x, y, z))
        sides = {"x": x[[0, -1]], "z": z[[0, -1]]}
        flow = xr.Dataset({"u": shear * y[[0, -1]], "v": 0, "w": 0}, sides)
    else:
        axes = [axis.values / egg.radius for axis in (x, y, z)]
        factor = enrichment(axes, shear, egg.diffusivity / egg.radius**2, egg.release_time)
        cloud = _puffs(egg, shear, SOURCE_WIDTH * egg.radius, (x, y, z)) * factor
        flow = _stokes_flow(egg.radius, shear, (x, y, z))
    cloud = (cloud + egg.background).assign_attrs(units="pM")
    return GridField(cloud, flow.assign_attrs(units="µm/s"), egg.radius)


def _puffs(
    egg: EggField, shear: float, source_width: float, axes: tuple[xr.DataArray, ...]
) -> xr.DataArray:
    """c in pM in the plain shear, of a Gaussian source with this standard deviation in µm."""
    x, y, z = axes
    # Younger puffs of a point are still inside the egg, unless the shear has stretched them.
    youngest = min(egg.radius**2 / (40 * egg.diffusivity), egg.release_time / 100)
    youngest /= max(shear * youngest / 2, 1) * (100 if source_width else 1)
    edges = np.geomspace(youngest, egg.release_time, _PUFFS + 1)
    age = xr.DataArray(np.sqrt(edges[1:] * edges[:-1]), dims="age")
    molecules = xr.DataArray(np.diff(edges) * egg.content / egg.release_time, dims="age")
    width2 = 4 * egg.diffusivity * age + 2 * source_width**2
    inborn = 2 * source_width**2 / width2  # that share of the width is sheared for all of its age
    stretch = 1 + (shear * age) ** 2 / 12 * (1 - inborn) * (1 + 3 * inborn)
    peak = molecules / MOLECULES_PER_CUBIC_MICRON / np.sqrt((np.pi * width2) ** 3 * stretch)
    lean = shear * age * y / 2 * (1 + inborn)
    in_plane = np.exp(-((x - lean) ** 2 / stretch + y**2) / width2)
    return xr.dot(peak * in_plane, np.exp(-(z**2) / width2)).transpose("x", "y", "z")


def _stokes_flow(radius: float, shear: float, axes: tuple[xr.DataArray, ...]) -> xr.Dataset:
    """The creeping flow around a sphere that no force or torque holds, as far as `axes` reach."""
    near = radius * np.concatenate([-_FLOW_NODES[:0:-1], _FLOW_NODES])
    ends = {axis.dims[0]: axis.values[[0, -1]] for axis in axes}
    nodes = {name: np.unique([*end, *near.clip(*end)]) for name, end in ends.items()}
    x, y, z = (xr.DataArray(each / radius, {name: each}) for name, each in nodes.items())
    # The formula goes on a little into the egg, since a kink at its surface would be smeared out.
    square = (x * x + y * y + z * z).clip(_DEEPEST * _DEEPEST)
    u, v, w = ((square < _FLOW_NODES[-1] ** 2) * each for each in disturbance(x, y, z, square))
    return shear * radius * xr.Dataset({"u": y + u, "v": v, "w": w})


def _axis(name: str, reach: float, radius: float) -> xr.DataArray:
    """Nodes that lie close together near the egg, rounded so that no last bit enters a run."""
    scale = 1.5 * radius
    nodes = np.sinh(np.linspace(-1, 1, _NODES[name]) * np.arcsinh(reach / scale))
    nodes = scale * nodes.round(3)
    return xr.DataArray(nodes, {name: nodes})
