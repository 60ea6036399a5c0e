"""Every argument with a unit takes a pint quantity, and gives what the plain number gives."""

from dataclasses import fields, is_dataclass

import numpy as np
import pint
import pytest
import xarray as xr

import chemonotes as cn
from tests.films import CLOUD

UNITS = pint.UnitRegistry()
# For each of our units another one, and how many of ours make it.
OTHER = {
    "µm": ("mm", 1000),
    "s": ("ms", 0.001),
    "pM": ("nM", 1000),
    "µm/s": ("mm/s", 1000),
    "1/µm": ("1/nm", 1000),
    "1/s": ("kHz", 1000),
    "µm²/s": ("mm**2/s", 1e6),
    "pM/µm": ("nM/um", 1000),
    "1/(pM s)": ("1/(fM*s)", 1000),
    "rad²/s": ("rad**2/ms", 1000),
    "rad": ("mrad", 0.001),
}
cell, egg, gain = cn.Cell(), cn.EggField(), cn.ConstantGain(2)
flat, flash = cn.Cell(torsion=0), cn.FlashField(5000, 250)


def plain(value, unit):
    return value


def quantity(value, unit):
    other, size = OTHER[unit]
    return UNITS.Quantity(np.divide(value, size), other)


def brief(q):
    return dict(seed=1, max_time=q(4, "s"), dt=q(0.015625, "s"))


def runs(q):
    options = dict(escape_distance=q(2000, "µm"), record_every=q(0.5, "s"), angle=q(0.5, "rad"))
    return cn.simulate(cell, egg, gain, q(500, "µm"), 4, **options, **brief(q))


def film(q, **errors):
    options = dict(n=3, seed=1, max_time=6, record_every=0.01)
    return cn.film(cn.simulate(cell, CLOUD, gain, 250, **options), 1, **errors)


CALLS = {
    "Cell": lambda q: cn.Cell(
        q(125, "µm/s"),
        q(0.0625, "1/µm"),
        q(0.125, "1/µm"),
        q(4, "1/(pM s)"),
        q(250, "pM"),
        q(0.125, "s"),
        q(0.25, "rad²/s"),
        q(0.5, "s"),
    ),
    "EggField": lambda q: cn.EggField(q(125, "µm"), 1e9, q(250, "µm²/s"), q(60, "s"), q(4, "pM")),
    "LinearField": lambda q: cn.LinearField(q(500, "pM"), q(0.25, "pM/µm"), q(125, "µm")),
    "CylindricalField": lambda q: cn.CylindricalField(q(500, "pM"), q(250, "µm")),
    "FlashField": lambda q: cn.FlashField(q(500, "pM"), q(250, "µm"), onset=q(2, "s")),
    "TableField": lambda q: cn.TableField([q(125, "µm"), q(500, "µm")], q([500, 250], "pM")),
    "GainTable": lambda q: cn.GainTable(q([0, 500], "µm"), q([0, 2], "rad"), [[1]], q(2, "s")),
    "TriggerRule": lambda q: cn.TriggerRule(q([0.125], "s"), [1], trigger_time=q(2, "s")),
    "boundary": lambda q: cn.TriggerRule([0, 1], [0, 1]).boundary(q(0.25, "s")),
    "profile": lambda q: cn.FunctionField(lambda R: q(R, "pM")).concentration(q(500, "µm")),
    "gradient": lambda q: [field.gradient(q(500, "µm")) for field in (egg, CLOUD)],
    "concentration": lambda q: [field.concentration(q(500, "µm")) for field in (egg, CLOUD)],
    "concentration_at": lambda q: flash.concentration_at(q([250, 0, 0], "µm"), q(60, "s")),
    "at": lambda q: flash.at(q(60, "s")),
    "bending_rate": lambda q: cn.bending_rate(cell, egg, 1, q(500, "µm"), q(0.5, "rad")),
    "circle_drift": lambda q: cn.circle_drift(flat, CLOUD, 1, q(250, "µm")),
    "noise_zone": lambda q: cn.noise_zone(cell, egg, max_distance=q(8000, "µm")),
    "success_bound": lambda q: cn.success_bound(cell, egg, q([6000], "µm"), q(7000, "µm")),
    "simulate": lambda q: runs(q).position,
    "attributes": lambda q: [runs(q).attrs[name] for name in ("distance", "angle", "max_time")],
    "start": lambda q: (
        cn.simulate(
            cell, egg, gain, start=q([500, 0, 0], "µm"), start_time=q(2, "s"), **brief(q)
        ).end_position
    ),
    "success_curve": lambda q: cn.success_curve(cell, egg, gain, q([250], "µm"), 40, **brief(q)),
    "chemotactic_range": lambda q: cn.chemotactic_range(
        cell, egg, gain, 200, escape_distance=q(1000, "µm"), **brief(q)
    ),
    "encounter_volume": lambda q: cn.encounter_volume(cell, egg, gain, 1000, **brief(q)),
    "encounter_curve": lambda q: cn.encounter_curve(cell, egg, gain, q([4], "s"), 1000, 1),
    "count_transitions": lambda q: (
        cn.count_transitions(cell, egg, n=20, interval=q(0.5, "s"), **brief(q)).interval
    ),
    "sheared_cloud": lambda q: (
        cn.sheared_cloud(egg, q(0.125, "1/s"), q(4000, "µm"), solid=False).top_speed
    ),
    "film": lambda q: film(q, noise=q(0.5, "µm"), beat=q(32, "1/s")),
    "fit_response": lambda q: (
        cn.fit_response(
            film(q), CLOUD, q([4, 0, 0], "µm"), threshold=q(8, "pM"), longest_period=q(2, "s")
        ).gain
    ),
    "chemotactic_index": lambda q: cn.chemotactic_index(film(q), q([4, 0, 0], "µm")),
}


def numbers(result):
    if is_dataclass(result):
        parts = [getattr(result, each.name) for each in fields(result) if each.compare]
        return np.concatenate(
            [np.ravel(part) for part in parts if not isinstance(part, str | None)]
        )
    return np.asarray(result.to_array() if isinstance(result, xr.Dataset) else result, float)


@pytest.mark.filterwarnings("error::pint.UnitStrippedWarning")
@pytest.mark.parametrize("name", CALLS)
def test_a_quantity_is_converted(name):
    np.testing.assert_allclose(numbers(CALLS[name](quantity)), numbers(CALLS[name](plain)), 1e-9)


def test_amounts_degrees_and_labelled_arrays_are_converted():
    assert cn.EggField(content=2 * UNITS.fmol).content == pytest.approx(2e-15 * 6.02214076e23)
    distance = xr.DataArray([1, 2] * UNITS.mm)
    converted = cn.bending_rate(cell, egg, 1, distance, 30 * UNITS.degree)
    assert converted == pytest.approx(cn.bending_rate(cell, egg, 1, [1000, 2000]) / 2)


def test_another_dimension_or_another_librarys_unit_is_refused():
    class Foreign(np.ndarray):
        unit = "mm"

    with pytest.raises(ValueError, match="radius is in 'second'"):
        cn.EggField(radius=3 * UNITS.s)
    with pytest.raises(ValueError, match="radius has a unit that is not pint's"):
        cn.EggField(radius=np.array(0.1).view(Foreign))
