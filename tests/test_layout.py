"""Imports point one way, and a simulation's options are listed in few places."""

import ast
import graphlib
import inspect
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import chemonotes as cn
from chemonotes.simulation.arguments import CurveOptions
from chemonotes.simulation.settings import Settings

ROOT = Path(cn.__file__).parent


def imports():
    """Pairs of importer and imported, as paths in the package. Those inside functions count."""
    for file in ROOT.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{file} has a relative import"
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for alias in node.names:
                    package, *parts = (prefix + alias.name).split(".")
                    if package == "chemonotes":
                        yield file.relative_to(ROOT).with_suffix("").parts, module_of(parts)


def module_of(parts):
    path = ROOT.joinpath(*parts)
    if path.is_dir():
        return *parts, "__init__"
    return tuple(parts) if path.with_suffix(".py").is_file() else module_of(parts[:-1])


def test_no_files_or_folders_import_each_other_in_a_circle():
    graph = defaultdict(set)
    for source, target in imports():
        depth = next(i for i, (a, b) in enumerate(zip(source, target, strict=False), 1) if a != b)
        graph[source[:depth]].add(target[:depth])
    assert ("model",) in graph["simulation",]
    graphlib.TopologicalSorter(graph).prepare()


def test_the_module_runs_nothing_of_the_tools():
    texts = {file.name: file.read_text(encoding="utf-8") for file in ROOT.rglob("*.py")}
    assert [name for name, text in texts.items() if "runpy" in text or '"tools"' in text] == []


def test_the_solver_knows_nothing_of_cells():
    solver = ("decision", "mdp")
    used = {target for source, target in imports() if source[:2] == solver != target[:2]}
    assert used == {("checks",)}


def test_the_settings_have_the_arguments_and_defaults_of_simulate():
    public, inner = (dict(inspect.signature(x).parameters) for x in (cn.simulate, Settings))
    assert CurveOptions.__annotations__.keys() <= public.keys()
    for name in public.keys() - {"seed", "executor", "checkpoint"}:
        assert inner[name].default == public[name].default, name


def test_an_import_leaves_out_the_slow_libraries():
    slow = {"cmaes", "scipy.stats", "matplotlib", "pint"}
    code = f"import sys, chemonotes; print({slow} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_track_tools_need_no_simulator():
    assert not [
        target for source, target in imports() if (source[0], target[0]) == ("tracks", "simulation")
    ]
