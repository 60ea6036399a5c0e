"""Compiled, a function gives the answer of plain Python, stops, or is refused with a remedy."""

import math
import runpy
from math import floor

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chemonotes as cn
from chemonotes.controllers import statements
from chemonotes.controllers.compiler import compile_function

TABLE = np.array([1.0, 2.0, 5.0, 10.0])
GRID = np.arange(6.0).reshape(2, 3)
GAINS = [1, 5, 10]
MIXED = [0, 2.5, 10]
DIGITS = 3
HISTORY = []


def compiled_gain(function, **parameters):
    rule = cn.Controller(function, parameters)
    runs = cn.simulate(
        cn.Cell(), cn.EggField(), rule, 2000, seed=1, max_time=0.01, record_every=0.01
    )
    return float(runs.gain[0, -1])


def hill(x, half, n=2):
    return x**n / (half**n + x**n)


def ordinary(senses, memory, parameters):
    """Many idioms in one function, since each takes its time to compile."""
    x, y = memory
    k = min(floor(senses.count), 3)

    def slope(v):
        return senses.a - v**3 / 3

    state = [x, y]
    for _ in range(1 + math.ceil(senses.dt / 0.002)):
        state[k % 2] += slope(state[0]) * senses.dt / 100
    level = GAINS[int(x > y)] if senses.q < 1 else TABLE[0]
    answers = (
        level + TABLE[k] + GRID[1, 2 * k % 3] + sum([each > 0 for each in memory]),
        np.clip(x, 0, 4) + np.clip(k, 1, None) + np.clip(TABLE, a_min=y, a_max=6)[k],
        np.where(x > 1, 10, 0.5) + np.where(x < TABLE, TABLE, 0)[k],
        hill(senses.a, 2, 4) + hill(senses.count, 0.5) + math.pow(10, -k) + (x > 0) * k,
        round(x) + round(senses.a * math.pi, 2) + (int(abs(y)) * 1664525 + 1) % 2**32,
    )
    return sum(answers), (state[0], state[1])


@pytest.fixture(scope="module")
def compiled_ordinary():
    return compile_function(cn.Controller(ordinary, memory=(0, 0)))


@settings(derandomize=True, deadline=None, database=None)
@given(st.floats(0.5, 2), st.floats(0.9, 1.1), st.integers(0, 9), *[st.floats(-5, 5)] * 2)
def test_ordinary_python_gives_pythons_answer(compiled_ordinary, a, q, count, x, y):
    arguments = cn.Senses(a=a, q=q, count=float(count)), (x, y), cn.Controller(hill).parameter_tuple
    found, wanted = compiled_ordinary(*arguments), ordinary(*arguments)
    assert np.hstack(found) == pytest.approx(np.hstack(wanted), rel=1e-12)


def look_up(k):
    return GRID[0, k]


def risky(senses, memory, parameters):
    case, x = parameters.case, parameters.x
    if case == 0:
        return TABLE[int(x)], ()
    if case == 1:
        return look_up(int(x)), ()
    if case == 2:
        return GAINS[int(x)], ()
    if case == 3:
        return min(math.floor(x * 1e300), 5), ()
    if case == 5:
        return 7 % int(x), ()
    return min(round(x * x), 5), ()


@pytest.mark.parametrize(
    ("case", "good", "gain", "bad", "words"),
    [
        (0, 3, 10, 4, r"index 4 .*return TABLE\["),
        (0, -4, 1, -5, r"index -5 .*return TABLE\["),
        (1, 2, 2, 3, r"axis 1 .* in look_up.*return GRID\["),
        (2, 1, 5, 3, r"index out of range.*return GAINS\["),
        (3, 0, 0, 1e10, "infinity .*math.floor"),
        (4, 2, 4, 1e10, "beyond 2⁵³"),
        (5, 4, 3, 0, "by zero"),
    ],
)
def test_a_fault_stops_the_run_only_when_it_happens(case, good, gain, bad, words):
    assert compiled_gain(risky, case=case, x=good) == gain
    with pytest.raises(ValueError, match=f"(?s)controller risky .*{words}"):
        compiled_gain(risky, case=case, x=bad)


def power(base, n):
    return base**n


def apply(function, k):
    return function(k)


def text_with(statement):
    """A rule whose line 4 no cell and no pilot ever reaches."""
    return f"""def rule(senses, memory, parameters):
    x, k, gain = senses.a, int(senses.count), 1.0
    if x > 1e9:
        {statement}
    return gain, memory
"""


SILENTLY_WRONG = [
    ("gain = 10**-DIGITS", "base a float"),
    ("gain = 2**k", "base a float"),
    ("gain = int(x) ** 5", "base a float"),
    ("k **= k; gain = k", "base a float"),
    ("gain = pow(k, k)", "base a float"),
    ("gain = np.power(2, k)", "base a float"),
    ("gain = k * int(x)", "Make one a float"),
    ("k *= 2; gain = k", "Make one a float"),
    ("gain = 1 << k", "Make one a float"),
    ("t = [0, 0]; t[0] = x; gain = t[0]", "list with floats"),
    ("t = [0] * 2; t[k] += x; gain = t[0]", "list with floats"),
    ("t = [[0, 0], [0, 0]]; t[k][0] = x; gain = t[0][0]", "list with floats"),
    ("t = [(0, 0.0)]; t[0] = (x, x); gain = t[0][0]", "list with floats"),
    ("t = [True]; t[0] = k; gain = t[0]", "list with floats"),
    ("t = [1]; t += [x]; gain = t[1]", "list with floats"),
    ("gain = [1, k].count(x)", "list with floats"),
    ("gain = x in {2, 3}", "Use a tuple"),
    ("gain = GRID.flat[k]", "ravel"),
    ("gain = apply(lambda j: TABLE[j], k)", "Define it outside"),
    ("gain = later; later = 1.0", "Give later a value"),
    ("print(x)", "decide"),
    ("global DIGITS; DIGITS = x", "in the memory"),
]
NOT_COMPILED = [
    ("gain = np.mean(memory)", r"np.array\(x\)"),
    ("HISTORY.append(x)", "in the memory"),
    ("TABLE[0] = x", "in the memory"),
    ("gain = TABLE[x]", r"int\(i\)"),
    ("gain = MIXED[k]", "all as floats"),
    ("gain = (y := x + 1) * y", "a line of its own"),
    ("gain = sum(y for y in memory)", "square brackets"),
]


def defined_in(file, text):
    file.write_text(text, encoding="utf-8")
    return runpy.run_path(str(file), globals())["rule"]


@pytest.mark.parametrize(("statement", "remedy"), SILENTLY_WRONG + NOT_COMPILED)
def test_a_fault_in_any_branch_is_refused_with_its_line_and_remedy(statement, remedy, tmp_path):
    rule = defined_in(tmp_path / "mine.py", text_with(statement))
    with pytest.raises(ValueError, match=f"(?s)controller rule .*line 4:.*{remedy}"):
        compile_function(cn.Controller(rule, memory=(1, 1)))
    assert not HISTORY and TABLE[0] == 1


def test_a_fault_is_refused_in_a_helper_and_without_the_text(tmp_path):
    text, file = text_with("gain = power(10, -k)"), tmp_path / "mine.py"
    with pytest.raises(ValueError, match=r"return base\*\*n"):
        compile_function(cn.Controller(defined_in(file, text)))
    exec(text := text_with("gain = 10**-k"), from_a_prompt := {})
    edited = defined_in(file, text)
    file.write_text("def rule(senses, memory, parameters):\n    return 1, ()\n", encoding="utf-8")
    for rule in (from_a_prompt["rule"], edited):
        with pytest.raises(ValueError, match="integer power"):
            compile_function(cn.Controller(rule))


def trying(senses, memory, parameters):
    try:
        return 1 / senses.count, ()
    except ZeroDivisionError:
        return 0.0, ()


def make_counting():
    calls = 0

    def counting(senses, memory, parameters):
        nonlocal calls
        calls += 1
        return calls, ()

    return counting


def adding_booleans(senses, memory, parameters):
    """NumPy's True + True is True, and numba's is 2. Here that shows only near the egg."""
    return 1.0 * ((np.sqrt(senses.count) > 30) + (np.sqrt(senses.count) > 50)), ()


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (trying, "uses try.*Test with if"),
        (make_counting(), "changes calls.*in the memory"),
        (adding_booleans, r"otherwise when compiled.*\[2.0\] and \[1.0\]"),
        (lambda senses, memory, parameters: (1, [0.0]), r"the pair gain, \(\)"),
    ],
)
def test_other_ways_to_differ_from_python_are_refused(function, words):
    with pytest.raises(ValueError, match=f"(?s){words}"):
        compiled_gain(function)


def test_indices_cannot_be_left_unchecked(monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 0)
    with pytest.raises(RuntimeError, match="NUMBA_BOUNDSCHECK"):
        compile_function(cn.Controller(risky))


def compound(blocks):
    def join(kind, first, second):
        head, tail = kind
        lines = [head, *(f"    {x}" for x in first)]
        return lines + ([tail, *(f"    {x}" for x in second)] if tail else second)

    kinds = [("if next(coins):", ""), ("if next(coins):", "else:"), ("while next(coins):", "")]
    kinds += [("for _ in range(next(coins)):", "")]
    return st.builds(join, st.sampled_from(kinds), blocks, blocks)


SIMPLE = st.sampled_from([["u = 1"], ["u = 1"], ["v = u"], ["pass"], ["return 0"]])


@settings(derandomize=True, deadline=None, database=None)
@given(st.recursive(SIMPLE, compound, max_leaves=5))
def test_a_variable_is_refused_exactly_if_python_can_find_it_unset(lines):
    exec("\n    ".join(["def f(coins):", *lines, "return u", "u = 0"]), scope := {})

    def fails(tosses):
        try:
            scope["f"](iter([int(x) for x in f"{tosses:08b}"] + [0] * 20))
        except UnboundLocalError:
            return True
        return False

    try:
        statements.check(cn.Controller(risky), scope["f"].__code__)
    except ValueError as error:
        assert "may use u before" in str(error) and any(map(fails, range(256)))
    else:
        assert not any(map(fails, range(256)))
