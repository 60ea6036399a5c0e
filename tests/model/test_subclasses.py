"""What a user's subclass cannot do is said, with the remedy."""

import numpy as np
import pytest

import chemonotes as cn


def swim(field, strategy):
    return cn.simulate(cn.Cell(), field, strategy, 2000, seed=1, max_time=1)


def test_a_subclass_of_strategy_is_sent_to_controller(tmp_path):
    class Mine(cn.Strategy):
        largest_gain = 3

    with pytest.raises(TypeError, match="Mine .*cn.Controller"):
        swim(cn.EggField(), Mine())
    with pytest.raises(TypeError, match="Mine .*cn.Controller"):
        cn.save(Mine(), tmp_path / "mine.nc")


def test_an_overridden_boundary_is_refused(tmp_path):
    class Mine(cn.TriggerRule):
        def boundary(self, sensitivity):
            return 2

    with pytest.raises(TypeError, match="Mine.boundary .*cn.Controller"):
        swim(cn.EggField(), Mine([0], [1]))
    with pytest.raises(TypeError, match="Mine.boundary"):
        cn.save(Mine([0], [1]), tmp_path / "mine.nc")


def test_a_field_is_told_what_it_lacks_until_it_runs():
    class Mine(cn.Field):
        def concentration(self, distance):
            return 1e5 / np.asarray(distance)

    field = Mine()
    for name, value in {"radius": 100, "geometry": "point"}.items():
        with pytest.raises(TypeError, match=f"Mine has no {name}. Set it"):
            swim(field, cn.ConstantGain(1))
        setattr(field, name, value)
    assert swim(field, cn.ConstantGain(1)).time == 1


def test_a_field_that_is_not_radial_is_sent_to_a_grid():
    class Mine(cn.Field):
        radius, geometry = 100, "point"

    with pytest.raises(TypeError, match="Mine has no concentration.*GridField"):
        swim(Mine(), cn.ConstantGain(1))
