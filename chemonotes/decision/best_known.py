"""The best rule and the best pathway that we know. Chapter 7 takes them apart."""

import math
from typing import Any

from chemonotes.model.controller import Controller, Senses
from chemonotes.model.pathway import Pathway


def wait_for_evidence(senses: Senses, memory: tuple, parameters: Any) -> tuple:
    """Steer only while the scent keeps fading by more than noise explains."""
    rate, usual_p, alarm = memory
    if usual_p == 0:  # the first step: the cell is used to where it starts
        usual_p = senses.p
    rate += (senses.count - rate * senses.dt) / parameters.counting_time
    usual_p += (senses.p - usual_p) * senses.dt / parameters.memory_time

    fading = 1 - usual_p / senses.p  # p rises as the scent falls
    threshold = parameters.caution * senses.p * math.sqrt(rate) + parameters.floor
    alarm += ((fading > threshold) - alarm) * senses.dt / parameters.delay

    gain = parameters.high_gain if alarm > 0.5 else parameters.low_gain
    return gain, (rate, usual_p, alarm)


def best_known_strategy() -> Controller:
    """The controller with the largest range that we have found for `Cell()` and `EggField()`.

    It swims straight until its sensitivity p has stood above its recent mean for a moment, by
    more than counting noise explains. Then it steers at high gain. Its memory holds the rate
    of binding (1/s), the recent mean of p (s), and an alarm between 0 and 1. Its parameters are

    - `counting_time` (s), over which it averages the rate;
    - `memory_time` (s), over which it averages p;
    - `caution` (1/√s) and `floor` (dimensionless): the threshold is caution p √rate + floor;
    - `delay` (s), the time constant of the alarm, which must pass one half;
    - `high_gain` and `low_gain`.

    Chapter 7 has the search that found them. A later release may return a better rule, so `save`
    this one, and keep its `source`, if your results rest on it.

    Example:
        >>> cn.best_known_strategy().with_parameters(low_gain=1).parameters["high_gain"]
        14.5
    """
    parameters = {
        "counting_time": 0.628,
        "memory_time": 4.88,
        "caution": 2.28,
        "floor": 0.00164,
        "delay": 0.192,
        "high_gain": 14.5,
        "low_gain": 0,
    }
    rule = Controller(wait_for_evidence, parameters, memory=(0, 0, 0))
    rule.origin.update(method="optimize_controller, as in chapter 7", seed=1, n=6000, dt=0.01)
    return rule


def turn_and_run(senses: Senses, memory: tuple, parameters: Any) -> tuple:
    """Fire a sharp turn when the scent has faded, and steer gently in between."""
    fast, slow, spike = memory
    pace = (slow + parameters.least_pace * parameters.faint) / (slow + parameters.faint)
    fast += (senses.count - fast * senses.dt) * pace / parameters.fast_time
    slow += (senses.count - slow * senses.dt) * pace / parameters.slow_time

    spike = max(spike - senses.dt, 0.0)
    if spike == 0 and fast < parameters.share * slow - parameters.caution * math.sqrt(slow):
        spike, fast = parameters.duration, parameters.reset * slow

    response = parameters.gain * slow / (slow + parameters.strong) * (senses.a - 1)
    on = min(spike / senses.dt, 1.0)  # the share of this step that the spike fills
    shape = 2 * on + (1 - on) * (1 - response), (1 - on) * (1 + response)
    return shape, (fast, slow, spike)


def best_known_pathway() -> Pathway:
    """The pathway with the largest encounter volume that we have found for the default cell.

    It keeps a fast and a slow mean of its binding rate (1/s). When the fast one falls behind, a
    spike doubles the curvature and takes away the torsion, which turns the cell with no need for
    a molecule. Between spikes it steers by Eq. 4. Its parameters are

    - `fast_time` and `slow_time` (s), over which it averages;
    - `faint` (1/s), the rate below which both times grow, by up to the factor 1 / `least_pace`;
    - `share` and `caution` (1/√s): it fires if fast < share slow − caution √slow;
    - `duration` (s) of a spike, which sets fast to `reset` times slow to give the run a chance;
    - `gain`, of either sign, which it reaches at rates well above `strong` (1/s).

    Chapter 7 has the search that found them, in `EggField()`. A later release may return a better
    pathway, so `save` this one, and keep its `source`, if your results rest on it.

    Example:
        >>> runs = cn.simulate(cell, egg, cn.best_known_pathway(), 4000, n=100, seed=1, dt=0.02)
        >>> int(runs.found.sum())
        99
    """
    parameters = {
        "fast_time": 0.301,
        "slow_time": 2.51,
        "faint": 4.2,
        "least_pace": 0.0897,
        "share": 0.902,
        "caution": 0.00362,
        "duration": 0.117,
        "reset": 3.85,
        "gain": 7.97,
        "strong": 6670,
    }
    pathway = Pathway(turn_and_run, parameters, memory=(0, 0, 0))
    pathway.origin.update(method="optimize_controller, as in the check of chapter 7", dt=0.02)
    return pathway
