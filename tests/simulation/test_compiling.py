"""The kernel's cache may be stale, missing or damaged. A toy stands in: it compiles at once."""

import inspect
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.extending import is_jitted

from chemonotes.simulation import kernel
from chemonotes.simulation.kernel import caching

# Like the kernel, it calls a function of another file, and holds the digest in a closure.
# The package, of which `caching` needs only a lock here, would take most of the time to import.
TOY = """
import sys
from unittest.mock import MagicMock

for name in "progress", "simulation.kernel.lanes":
    sys.modules[f"chemonotes.{name}"] = MagicMock()

from caching import CachedFunction, source_digest
from stage import factor

def define(digest):
    def multiply(x):
        digest
        return factor() * x
    return multiply

multiply = CachedFunction(define(source_digest()))
print(multiply(21), sum(multiply.compiled.stats.cache_hits.values()))
"""
STAGE = "import numba; factor = numba.njit(lambda: {})"


def run(*arguments, **variables):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-B", *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@pytest.fixture
def toy(tmp_path):
    """The toy's file, in a folder with a copy of the kernel's `caching.py`."""
    (folder := tmp_path / "kernel").mkdir()
    shutil.copy(caching.__file__, folder)
    (folder / "stage.py").write_text(STAGE.format(2), encoding="utf-8")
    (folder / "toy.py").write_text(TOY, encoding="utf-8")
    return folder / "toy.py"


def test_a_cache_that_is_truncated_or_older_than_another_file_is_compiled_anew(toy):
    """numba does not document that its cache's key covers the variables of a closure."""
    assert run(toy).stdout.split() == ["42", "0"]
    for suffix in ("nbi", "nbc"):
        (file,) = toy.parent.glob(f"__pycache__/*.{suffix}")
        file.write_bytes(file.read_bytes()[:40])
        assert [run(toy).stdout.split() for _ in range(2)] == [["42", "0"], ["42", "1"]], suffix
    toy.with_name("stage.py").write_text(STAGE.format(3), encoding="utf-8")
    assert run(toy).stdout.split() == ["63", "0"]


def files_compiled_into(function):
    """Its file, and those of all compiled functions that it names, directly or through a module."""
    found, waiting = set(), {function}
    while waiting:
        found.add(caller := waiting.pop())
        names = caller.__code__.co_names
        named = [caller.__globals__.get(name) for name in names]
        modules = [each for each in named if inspect.ismodule(each)]
        named += [vars(module).get(name) for module in modules for name in names]
        waiting |= {each.py_func for each in named if is_jitted(each)} - found
    return {Path(each.__code__.co_filename) for each in found}


def test_the_real_kernel_holds_a_digest_of_every_file_that_is_compiled_into_it(monkeypatch):
    function = kernel.run_paths._function
    digest, read = caching.source_digest(), Path.read_bytes
    assert digest in inspect.getclosurevars(function).nonlocals.values()
    files = files_compiled_into(function)
    assert {"arithmetic.py", "motion.py"} <= {file.name for file in files}
    for file in files:
        monkeypatch.setattr(Path, "read_bytes", lambda p, file=file: read(p) + b"#" * (p == file))
        assert caching.source_digest() != digest, file


@pytest.mark.skipif(sys.platform == "win32", reason="there the cache does not follow HOME")
def test_no_folder_to_write_to(toy):
    # A file where a folder should be stops even the superuser, whom permissions do not.
    (toy.parent / "__pycache__").touch()
    nowhere = {"HOME": str(toy), "XDG_CACHE_HOME": str(toy)}
    assert run(toy, **nowhere).stdout.split() == ["42", "0"]
    assert not list(toy.parents[1].rglob("*.nbi"))


def test_without_the_compiler_formulas_work_and_simulations_are_refused_by_name():
    code = """
import chemonotes as cn
print(cn.noise_zone(cn.Cell(), cn.EggField())[0] > 0)
cn.simulate(cn.Cell(), cn.EggField(), cn.ConstantGain(1), 3000)
"""
    result = run("-c", code, NUMBA_DISABLE_JIT="1")
    assert result.stdout.strip() == "True"
    assert "RuntimeError: NUMBA_DISABLE_JIT is set" in result.stderr
