"""Helical chemotaxis in the presence of noise. Units are µm, s and pM throughout."""

from chemonotes.decision.best_known import best_known_pathway, best_known_strategy
from chemonotes.decision.continuum import solve_search
from chemonotes.decision.counting import count_transitions, optimal_policy
from chemonotes.decision.mdp.prism import to_prism
from chemonotes.decision.mdp.reachability import Solution, max_reachability
from chemonotes.decision.process import DecisionProcess, OptimalPolicy
from chemonotes.decision.rules import fit_trigger_rule, sample_choices
from chemonotes.decision.search import best_constant_gain, optimize_trigger_rule
from chemonotes.decision.tuning import optimize_controller
from chemonotes.encounters.volume import encounter_curve, encounter_volume
from chemonotes.intervals import Estimate
from chemonotes.model.bound import range_bound, success_bound
from chemonotes.model.cell import Cell
from chemonotes.model.controller import Controller, Senses
from chemonotes.model.elementary import exp, log
from chemonotes.model.fields import (
    CylindricalField,
    EggField,
    Field,
    FunctionField,
    LinearField,
    TableField,
)
from chemonotes.model.flash import FlashField
from chemonotes.model.grids.field import GridField
from chemonotes.model.grids.shear import sheared_cloud
from chemonotes.model.pathway import Pathway
from chemonotes.model.strategies import ConstantGain, GainTable, Strategy, TriggerRule
from chemonotes.model.theory import (
    attraction_zone,
    bending_rate,
    circle_drift,
    noise_zone,
    rotational_diffusion,
    signal_to_noise,
)
from chemonotes.simulation.estimates import chemotactic_range, success_curve, success_probability
from chemonotes.simulation.runs import arguments_of, simulate
from chemonotes.simulation.step import coarse_step
from chemonotes.storage.files import load, save
from chemonotes.tracks.camera import film
from chemonotes.tracks.comparison import Comparison, compare_responses
from chemonotes.tracks.helix.fit import Helix, fit_helix
from chemonotes.tracks.index import chemotactic_index
from chemonotes.tracks.overview import describe_tracks
from chemonotes.tracks.reading.reader import read_tracks
from chemonotes.tracks.response import Response, fit_response
from chemonotes.tracks.steering import high_gain_phases, measure_steering
from chemonotes.tracks.switching import SwitchingTest, switching_test
from chemonotes.version import __version__

__all__ = [
    "Cell",
    "Comparison",
    "ConstantGain",
    "Controller",
    "CylindricalField",
    "DecisionProcess",
    "EggField",
    "Estimate",
    "Field",
    "FlashField",
    "FunctionField",
    "GainTable",
    "GridField",
    "Helix",
    "LinearField",
    "OptimalPolicy",
    "Pathway",
    "Response",
    "Senses",
    "Solution",
    "Strategy",
    "SwitchingTest",
    "TableField",
    "TriggerRule",
    "__version__",
    "arguments_of",
    "attraction_zone",
    "bending_rate",
    "best_constant_gain",
    "best_known_pathway",
    "best_known_strategy",
    "chemotactic_index",
    "chemotactic_range",
    "circle_drift",
    "coarse_step",
    "compare_responses",
    "count_transitions",
    "describe_tracks",
    "encounter_curve",
    "encounter_volume",
    "exp",
    "film",
    "fit_helix",
    "fit_response",
    "fit_trigger_rule",
    "high_gain_phases",
    "load",
    "log",
    "max_reachability",
    "measure_steering",
    "noise_zone",
    "optimal_policy",
    "optimize_controller",
    "optimize_trigger_rule",
    "range_bound",
    "read_tracks",
    "rotational_diffusion",
    "sample_choices",
    "save",
    "sheared_cloud",
    "signal_to_noise",
    "simulate",
    "solve_search",
    "success_bound",
    "success_curve",
    "success_probability",
    "switching_test",
    "to_prism",
]
