import inspect
import typing

import pytest

import chemonotes as cn

cell, egg, gain = cn.Cell(), cn.EggField(), cn.ConstantGain(1)
table = cn.GainTable([0, 8000], [0, 1, 3], [[1, 10]])
ARGUMENTS = {
    "success_curve": (gain, [3000]),
    "chemotactic_range": (gain,),
    "encounter_volume": (gain,),
    "encounter_curve": (gain, [10]),
    "optimize_controller": (None, {}),
    "sample_choices": (table,),
    "fit_trigger_rule": (table,),
}
OF_TRACKS = "measure_steering", "fit_response", "chemotactic_index"
WITH_OPTIONS = [
    name
    for name in cn.__all__
    if inspect.isfunction(function := getattr(cn, name))
    and inspect.getfullargspec(function).varkw == "options"
]


@pytest.mark.parametrize("name", WITH_OPTIONS)
def test_options_are_typed(name):
    (kind,) = typing.get_args(typing.get_type_hints(getattr(cn, name))["options"])
    assert typing.is_typeddict(kind)


@pytest.mark.parametrize("name", [name for name in WITH_OPTIONS if name not in OF_TRACKS])
def test_a_misspelt_option_names_the_public_function(name):
    with pytest.raises(TypeError, match=rf"^{name}\(\) .* 'nosie'. Its options .*noise"):
        getattr(cn, name)(cell, egg, *ARGUMENTS.get(name, ()), nosie=False)


@pytest.mark.parametrize("name", OF_TRACKS)
def test_so_does_one_of_the_track_analysis(name):
    with pytest.raises(TypeError, match=rf"^{name}\(\) .* options are shortest_period"):
        getattr(cn, name)(None, egg, shortest_periods=1)


@pytest.mark.parametrize("idle", [{"angle": 0}, {"record_every": 1}])
@pytest.mark.parametrize("name", ["chemotactic_range", "best_constant_gain", "sample_choices"])
def test_an_option_that_the_function_sets_itself_is_refused(name, idle):
    with pytest.raises(TypeError, match=rf"^{name}\(\) .*{next(iter(idle))}"):
        getattr(cn, name)(cell, egg, *ARGUMENTS.get(name, [(1, 2)]), **idle)
