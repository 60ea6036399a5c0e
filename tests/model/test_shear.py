"""The flow of `sheared_cloud`, against what is known of a sphere that spins freely in a shear."""

from functools import cache

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.interpolate import RegularGridInterpolator

import chemonotes as cn

A, G = 80.0, 5.0
YOUNG = cn.EggField(radius=A, content=1e8, release_time=30)
directions = np.random.default_rng(1).normal(size=(500, 3))
directions /= np.linalg.norm(directions, axis=1)[:, None]


@cache
def solid():
    return cn.sheared_cloud(YOUNG, G, reach=6000)


@cache
def flow():
    values = solid().flow.to_dataarray().transpose("x", "y", "z", ...).astype(float)
    return RegularGridInterpolator([values[axis].values for axis in "xyz"], values.values)


def velocity(places):
    return flow()(places).squeeze()


def test_the_surface_turns_rigidly_at_half_the_shear_and_far_away_nothing_is_felt():
    surface = A * directions
    assert abs(velocity(surface) - np.cross([0, 0, -G / 2], surface)).max() < 0.025 * G * A
    far = 60 * A * directions
    assert velocity(far) == pytest.approx(G * far[:, [1]] * [1, 0, 0], abs=1e-3 * G * A)


@pytest.mark.parametrize(("y", "z"), [(0.5, 0), (1, 0.7), (2, 1.5)])
def test_water_follows_the_streamlines_of_batchelor_and_green(y, z):
    """Along a streamline z f(r) and (y f(r))² − ∫ B f² r / (1 − A) dr, from r to ∞, stay put."""

    def lag(r):
        return 1 - 2.5 / r**3 + 1.5 / r**5  # 1 − A, where B is r⁻⁵

    def invariants(place):
        r = np.linalg.norm(place)
        integral = quad(lambda s: s**-4 * lag(s) ** (-1 / 3), r, np.inf)[0]
        return np.sqrt((place[1] * lag(r) ** (1 / 3)) ** 2 - integral), place[2] * lag(r) ** (1 / 3)

    def abreast(_, place):
        return place[0]

    abreast.terminal = True
    start = np.array([-8, y, z])
    path = solve_ivp(lambda _, r: velocity(A * r) / A, (0, 50), start, events=abreast, rtol=1e-7)
    end = path.y[:, -1]
    assert path.status == 1 and end[1] > 1.03 * y
    assert invariants(end) == pytest.approx(invariants(start), abs=0.04)


@pytest.mark.parametrize("shear", [0.1, 10])
def test_a_shear_does_not_carry_blind_cells_into_the_egg(shear):
    slow, egg, time = cn.Cell(speed=80, curvature=1e-4), cn.EggField(content=0), 5
    swum = np.pi * 100**2 * (slow.speed * time + 4 / 3 * 100)  # cells enter by swimming alone
    volume, through = (
        cn.encounter_volume(slow, field, cn.ConstantGain(0), 6000, 1, max_time=time)
        for field in (cn.sheared_cloud(egg, shear, 2000, solid=solid) for solid in (True, False))
    )
    # The water that circles the egg is soon emptied of cells, so a strong shear falls a bit short.
    assert volume.low < swum and volume.high > (0.8 if shear == 10 else 0.97) * swum
    assert (through.low > 3 * swum) == (shear == 10)


def test_the_cloud_is_that_of_molecules_that_walk_round_the_egg():
    egg, dt = YOUNG, 0.01
    rng, shells = np.random.default_rng(2), A * np.array([1.3, 1.7, 2.5, 4])

    places, seconds = A * directions.repeat(2, axis=0), np.zeros(3)
    for _ in range(round(egg.release_time / dt)):
        places += dt * velocity(places + dt / 2 * velocity(places))
        places += rng.normal(0, np.sqrt(2 * egg.diffusivity * dt), places.shape)
        distance = np.linalg.norm(places, axis=1)
        places *= np.maximum(2 * A / distance - 1, 1)[:, None]
        seconds += dt * np.histogram(distance, shells)[0] / 1000
        places = places[distance < 30 * A]
    walked = seconds * egg.content / egg.release_time / 6.022e-4  # pM µm³ in each shell

    def amounts(sea):
        inside = rng.uniform(-4 * A, 4 * A, (400_000, 3))
        scent = sea.concentration_at(inside) * (8 * A) ** 3 / len(inside)
        return np.histogram(np.linalg.norm(inside, axis=1), shells, weights=scent)[0]

    assert amounts(solid()) == pytest.approx(walked, rel=0.15)
    assert amounts(cn.sheared_cloud(egg, G, 6000, solid=False))[0] < 0.7 * walked[0]


def test_a_gentle_shear_leaves_the_cloud_nearly_as_in_still_water():
    egg, places = cn.EggField(), np.vstack([R * directions for R in (200, 500, 1500)])
    stirred = cn.sheared_cloud(egg, 1e-5).concentration_at(places)
    assert stirred == pytest.approx(egg.concentration_at(places), rel=0.1)
