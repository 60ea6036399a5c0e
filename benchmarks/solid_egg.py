"""Does it matter that a sheared cloud is a point source's? `python -m benchmarks.solid_egg`.

Molecules leave the surface of a spinning egg, diffuse in the Stokes flow, and bounce off it. Others
leave a point, in the plain shear. The ratio of their densities, smoothed, turns the cloud of
`sheared_cloud` into that of a solid egg, as far as ten radii along the flow and five across it.
"""

import numba
import numpy as np
import xarray as xr
from scipy import ndimage

import chemonotes as cn

EGG = cn.EggField(release_time=600, content=cn.EggField().content / 6)
MOLECULES = 12_000
BOX, BIN = np.array([10.0, 5.0, 5.0]), 0.25  # half its sides, and a bin's width, in radii


@numba.njit
def flow(x, y, z, solid):
    """In radii, for a shear of 1."""
    if not solid:
        return y, 0.0, 0.0
    square = x * x + y * y + z * z
    fifth = 1 / (square * square * np.sqrt(square))
    radial = 2.5 * x * y * fifth * (1 - 1 / square)
    return y - y * fifth / 2 - x * radial, -x * fifth / 2 - y * radial, -z * radial


@numba.njit
def residence(shear, diffusivity, release_time, solid, rng):
    """The time in s that all molecules together spend in each bin. Lengths are in radii."""
    times = np.zeros((80, 40, 40))
    dt = min(0.1 / shear, 0.002 / diffusivity)
    kick, drift = np.sqrt(2 * diffusivity * dt), shear * dt
    for _ in range(MOLECULES):
        x, y, z = rng.standard_normal(), rng.standard_normal(), rng.standard_normal()
        size = solid / np.sqrt(x * x + y * y + z * z)
        x, y, z = size * x, size * y, size * z
        for _ in range(int(release_time / dt)):
            u, v, w = flow(x, y, z, solid)
            u, v, w = flow(x + drift * u / 2, y + drift * v / 2, z + drift * w / 2, solid)
            x += drift * u + kick * rng.standard_normal()
            y += drift * v + kick * rng.standard_normal()
            z += drift * w + kick * rng.standard_normal()
            r = np.sqrt(x * x + y * y + z * z)
            if solid and r < 1:
                x, y, z = x * (2 - r) / r, y * (2 - r) / r, z * (2 - r) / r
            if abs(x) < BOX[0] and abs(y) < BOX[1] and abs(z) < BOX[2]:
                i, j, k = (x + BOX[0]) / BIN, (y + BOX[1]) / BIN, (z + BOX[2]) / BIN
                times[int(i), int(j), int(k)] += dt
    return times


def solid_cloud(sea, shear):
    """`sea` with the cloud of a solid egg."""
    axes = zip("xyz", BOX, strict=True)
    middles = {name: np.arange(BIN / 2 - side, side, BIN) for name, side in axes}
    x, y, z = np.ix_(*middles.values())
    is_water = np.sqrt(x * x + y * y + z * z) > 1 + BIN / 2

    def density(solid):
        diffusivity, rng = EGG.diffusivity / EGG.radius**2, np.random.default_rng(1)
        times = residence(shear, diffusivity, EGG.release_time, solid, rng)
        times = times + times[:, :, ::-1]  # the flow's two symmetries
        return ndimage.gaussian_filter((times + times[::-1, ::-1]) * is_water, 1)

    few = 1e-3 * (point := density(False)).max()  # where few molecules get, the ratio tends to 1
    logarithm = np.log((density(True) + few) / (point + few))
    # The box's faces are eased, since a step there would be a gradient of our own making.
    inside = np.minimum(np.minimum(1 - abs(x) / BOX[0], 1 - abs(y) / BOX[1]), 1 - abs(z) / BOX[2])
    axes = {name: EGG.radius * each for name, each in middles.items()}
    logarithm = xr.DataArray(logarithm * np.minimum(2 * inside, 1), axes)
    ratio = np.exp(logarithm.interp_like(sea.values).fillna(0))
    return cn.GridField(sea.values * ratio.values, sea.flow, EGG.radius), np.exp(logarithm)


if __name__ == "__main__":
    print("| Shear (1/s) | Ratio of the clouds | V of the solid egg's cloud, over the point's |")
    for shear in (0.1, 1, 10):
        point = cn.sheared_cloud(EGG, shear, reach=6000)
        solid, ratio = solid_cloud(point, shear)
        ratios = []
        for gain in (1.4, 10):
            call = cn.ConstantGain(gain), 20_000, 1
            ours, theirs = (
                cn.encounter_volume(cn.Cell(), sea, *call, max_time=15) for sea in (point, solid)
            )
            ratios.append(f"ρ = {gain:g}: {theirs / ours:.2f}")
        span = f"{ratio.min().item():.2f} to {ratio.max().item():.2f}"
        print(f"| {shear:g} | {span} | {', '.join(ratios)} |", flush=True)
