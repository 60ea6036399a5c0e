"""Controllers in the kernel: against plain Python, the built-in strategies, and in files."""

import math
import runpy

import numpy as np
import pytest
import xarray as xr

import chemonotes as cn
from chemonotes.simulation import program

cell, egg = cn.Cell(), cn.EggField()
FLOOR = 0.5


def smooth(senses, memory, parameters):
    trend, total = memory
    trend += senses.dt / parameters.patience * (senses.a - 1 - trend)
    total += senses.count
    gain = FLOOR + 10 / (1 + cn.exp(300 * trend)) + 0.01 * cn.log(1 + total)
    return gain, (trend, total)


SMOOTH = cn.Controller(smooth, {"patience": 1.5}, (0, 0))


def swim(strategy, **options):
    options = {"distance": 2000, "n": 100, "seed": 1, "max_time": 20} | options
    return cn.simulate(cell, egg, strategy, **options)


def simple(senses, memory, parameters):
    """Several rules in one, since each function takes its time to compile."""
    if parameters.rule == 0:
        return 7, ()
    if parameters.rule == 1:
        return (10 if senses.q < 1 else 1), ()
    return min(senses.gain + 1, 5), ()


def test_a_constant_controller_gives_the_bits_of_a_constant_gain():
    constant = cn.Controller(simple, {"rule": 0})
    xr.testing.assert_equal(*(swim(s, record_every=1) for s in (constant, cn.ConstantGain(7))))


def test_a_trigger_controller_gives_the_bits_of_a_trigger_rule():
    trigger = cn.Controller(simple, {"rule": 1}, trigger_time=2)
    pair = trigger, cn.TriggerRule([0], [1], trigger_time=2)
    xr.testing.assert_equal(*(swim(strategy, record_every=1) for strategy in pair))


def test_the_function_is_told_its_last_gain():
    gains = swim(cn.Controller(simple, {"rule": 2}), n=40, max_time=0.03, record_every=0.005).gain
    assert (gains == [1, 2, 3, 4, 5, 5, 5]).all()


def test_plain_python_makes_the_same_choices_from_the_recorded_senses():
    dt = 0.005
    path = swim(SMOOTH, n=1, max_time=3, record_every=dt).isel(path=0)
    assert path.memory.dims == ("t", "slot") and not path.memory[0].any()
    memory = SMOOTH.memory
    rows = np.column_stack([path.a, path.input, path.gain, path.memory]).tolist()
    for a, rate, *recorded in rows[1:]:
        gain, memory = SMOOTH.decide(cn.Senses(a=a, count=round(rate * dt), dt=dt), memory)
        assert [gain, *memory] == pytest.approx(recorded, rel=1e-4, abs=1e-7)
    assert memory[1] > 100


def test_new_parameters_compile_nothing_and_a_new_constant_does(monkeypatch):
    first = swim(SMOOTH, record_every=20)
    compiled = len(program._loops)
    other = swim(SMOOTH.with_parameters(patience=3), record_every=20)
    assert len(program._loops) == compiled and not other.equals(first)
    monkeypatch.setitem(globals(), "FLOOR", 1.5)
    assert swim(SMOOTH, record_every=20).gain[0, 0] == first.gain[0, 0] + 1


def test_a_checkpoint_refuses_another_function_constant_or_parameter(tmp_path, monkeypatch):
    def other(senses, memory, parameters):
        return 1, memory

    first = swim(SMOOTH, checkpoint=tmp_path)
    xr.testing.assert_identical(swim(SMOOTH, checkpoint=tmp_path), first)
    for changed, named in [
        (SMOOTH.with_parameters(patience=2), "parameters.patience was 1.5, is 2.0"),
        (cn.Controller(other, SMOOTH.parameters, SMOOTH.memory), "strategy.function was"),
        (cn.Controller(smooth, SMOOTH.parameters, (0, 1)), "strategy.memory was"),
    ]:
        with pytest.raises(ValueError, match=named):
            swim(changed, checkpoint=tmp_path)
    monkeypatch.setitem(globals(), "FLOOR", 0.6)
    with pytest.raises(ValueError, match="(?s)FLOOR = 0.5.*FLOOR = 0.6"):
        swim(SMOOTH, checkpoint=tmp_path)


def defined(text, file=None, **scope):
    """The function `rule` of `text`. Without a file, Python keeps no source of it."""
    if file is None:
        exec(text, scope)
        return scope["rule"]
    file.write_text(text, encoding="utf-8")
    return runpy.run_path(str(file), scope)["rule"]


def test_a_checkpoint_and_attach_survive_new_docstrings(tmp_path):
    text = "def half(x):\n{0}    return x / 2\ndef rule(s, m, p):\n{0}    return half({1}), ()\n"
    bare, told, other = (
        cn.Controller(defined(text.format(*parts), tmp_path / f"version_{k}.py"))
        for k, parts in enumerate([("", 4), ('    "Words."\n', 4), ("", 6)])
    )
    first = swim(bare, checkpoint=(folder := tmp_path / "run"))
    written = {path: path.stat().st_ino for path in folder.iterdir()}
    xr.testing.assert_equal(swim(told, checkpoint=folder), first)
    assert written == {path: path.stat().st_ino for path in folder.iterdir()}
    assert bare.attach(told.function) == told
    with pytest.raises(ValueError, match="differs"):
        bare.attach(other.function)


def test_a_part_of_the_text_does_not_identify_a_function(tmp_path):
    helper = defined("def rule(s, m, p):\n    return 1, ()\n", tmp_path / "helper.py")
    lost_rules = [f"def rule(s, m, p): return {k} * helper(s, m, p)[0], ()" for k in (2, 3)]
    lost_helpers = [defined(f"def rule(): return {k}") for k in (2, 3)]
    caller = "def rule(s, m, p):\n    return helper(), ()\n"
    for saved, *others in [
        [*(defined(text, helper=helper) for text in lost_rules), helper],
        [defined(caller, tmp_path / "caller.py", helper=each) for each in lost_helpers],
    ]:
        with pytest.warns(UserWarning, match="text of the controller rule.* not saved"):
            cn.save(cn.Controller(saved), tmp_path / "rule.nc")
        loaded = cn.load(tmp_path / "rule.nc")
        assert loaded.attach(saved).function is saved
        for other in others:
            with pytest.raises(ValueError, match="differs"):
                loaded.attach(other)


def test_two_lambdas_in_one_line_are_told_apart():
    first, second = (lambda s, m, p: (1, ())), (lambda s, m, p: (2, ()))
    with pytest.raises(ValueError, match="differs"):
        cn.Controller(first).attach(second)


def test_a_saved_controller_is_text_until_its_function_is_attached(tmp_path, monkeypatch):
    tuned = SMOOTH.with_parameters(patience=2)
    tuned.origin.update(seed=3, method="by hand")
    cn.save(tuned, path := tmp_path / "rule.nc")
    loaded = cn.load(path)
    assert "def smooth" in loaded.source == xr.load_dataset(path).function_source
    assert tuned.origin.items() <= loaded.origin.items()
    with pytest.raises(ValueError, match=r"never run.*attach\(smooth\)"):
        swim(loaded)
    assert loaded.attach(smooth) == tuned and loaded.attach(smooth).origin["seed"] == 3
    cn.save(loaded, path)
    assert cn.load(path) == loaded
    monkeypatch.setitem(globals(), "FLOOR", 0.6)
    with pytest.raises(ValueError, match="differs from what was stored"):
        loaded.attach(smooth)


def test_a_bare_controller_and_the_runs_of_one_are_saved(tmp_path):
    def bare(senses, memory, parameters):
        return 2, ()

    cn.save(cn.Controller(bare), path := tmp_path / "file.nc")
    assert cn.load(path).attach(bare) == cn.Controller(bare)
    cn.save(runs := swim(SMOOTH, record_every=5), path)
    arguments = cn.arguments_of(cn.load(path))
    arguments["strategy"] = arguments["strategy"].attach(smooth)
    xr.testing.assert_identical(cn.simulate(**arguments), runs)


def misspelt(senses, memory, parameters):
    return senses.b, memory


def no_memory(senses, memory, parameters):
    return 1.0


def long_memory(senses, memory, parameters):
    return 1.0, (0.0, 0.0)


def sometimes_nothing(senses, memory, parameters):
    if senses.a > 1:
        return 1.0, memory


def python_only(senses, memory, parameters):
    return math.fsum(memory), memory


def gambler(senses, memory, parameters):
    return np.random.random(), memory  # noqa: NPY002


@pytest.mark.parametrize(
    ("function", "offset"),
    [(f, 1) for f in (misspelt, no_memory, long_memory, python_only, gambler)]
    + [(sometimes_nothing, 2)],
)
def test_a_faulty_function_gets_a_short_error_with_its_name_and_line(function, offset):
    line = function.__code__.co_firstlineno + offset
    with pytest.raises(ValueError, match=f"(?s){function.__name__} .*line {line}") as caught:
        swim(cn.Controller(function, memory=(0,)))
    assert len(str(caught.value).splitlines()) <= 4


def late(senses, memory, parameters):
    clock = memory[0] + senses.dt
    if clock <= 5:
        return 1.0, (clock,)
    if parameters.sign == 0:
        return (math.nan, (clock,)) if parameters.square else (1.0, (math.nan,))
    return math.sqrt(parameters.square) * parameters.sign, (clock,)


@pytest.mark.parametrize(
    ("square", "sign", "words"),
    [
        (4, -1, "gain -2"),
        (441, 1, "gain 21.*largest_gain, 20"),
        (-1, 1, "math domain|nonnegative"),
        (1, 0, "gain NaN"),
        (0, 0, "NaN into its memory"),
    ],
)
def test_a_bad_gain_or_memory_is_an_error_however_late_it_comes(square, sign, words):
    with pytest.raises(ValueError, match=f"(?s)late .*({words}).* at 5"):
        swim(cn.Controller(late, {"square": square, "sign": sign}, (0,)))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((lambda senses: 1,), "must take"),
        ((smooth, {"a b": 1}), "Python name"),
        ((smooth, {"x": math.nan}), "x"),
        ((smooth, {}, 0.0), r"such as \(0.0,\)"),
        ((smooth, {}, [0] * 65), "at most 64"),
        ((smooth, {}, (), -1), "largest_gain"),
    ],
)
def test_bad_arguments_are_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        cn.Controller(*arguments)


def test_text_that_was_edited_after_the_import_is_not_saved_as_the_function(tmp_path):
    text, file = "def rule(s, m, p):\n    return {}, ()\n", tmp_path / "mine.py"
    old = defined(text.format(1.0), file)
    assert "return 1.0" in cn.Controller(old).source
    new = defined(text.format(15.0), file)
    with pytest.warns(UserWarning, match="not saved"):
        cn.save(cn.Controller(old), tmp_path / "rule.nc")
    loaded = cn.load(tmp_path / "rule.nc")
    assert loaded.source == ""
    assert loaded.attach(old).decide(cn.Senses())[0] == 1
    with pytest.raises(ValueError, match="differs from what was stored"):
        loaded.attach(new)


def test_a_helper_with_keyword_only_arguments_is_refused_by_name():
    def scaled(x, *, factor=2.0):
        return factor * x

    def rule(senses, memory, parameters):
        return scaled(senses.a), ()

    with pytest.raises(ValueError, match="cannot use scaled, which has keyword-only"):
        cn.simulate(cell, egg, cn.Controller(rule), 3000)
