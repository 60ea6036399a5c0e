"""The controller, the runs and the checkpoint that an earlier release stored."""

import shutil
import sys
from pathlib import Path

import pytest
import xarray as xr

import chemonotes as cn
from chemonotes.decision.best_known import wait_for_evidence

OLD = Path(__file__).parent / "format_1"


def test_a_saved_controller_and_its_runs_still_open_and_run_again():
    rule, runs = cn.load(OLD / "controller.nc"), cn.load(OLD / "controller_runs.nc")
    arguments = cn.arguments_of(runs)
    assert arguments["strategy"] == rule and rule.origin["n"] == 6000
    arguments["strategy"] = rule.attach(wait_for_evidence)
    xr.testing.assert_equal(cn.simulate(**arguments)[list(runs)], runs)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="it holds bytecode of Python 3.11")
def test_the_checkpoint_of_a_controller_still_resumes(tmp_path):
    shutil.copytree(OLD / "controller_checkpoint", folder := tmp_path / "checkpoint")
    (chunk,) = folder.glob("*.chunk")
    before, runs = chunk.stat().st_ino, cn.load(OLD / "controller_runs.nc")
    arguments = cn.arguments_of(runs)
    arguments["strategy"] = arguments["strategy"].attach(wait_for_evidence)
    xr.testing.assert_equal(cn.simulate(**arguments, checkpoint=folder)[list(runs)], runs)
    assert chunk.stat().st_ino == before
