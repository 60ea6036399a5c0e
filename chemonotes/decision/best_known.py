"""The best rule and the best pathway that we know."""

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

    Check E has the search that found them. A later release may return a better rule, so `save`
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
    rule.origin.update(method="optimize_controller, as in check E", seed=1, n=6000, dt=0.01)
    return rule


def detect(senses: Senses, memory: tuple, parameters: Any) -> tuple:
    """Three running means of the binding rate (1/s), and the time that is left of a spike (s)."""
    fast, slow, usual, spike = memory
    background = parameters.discount * usual
    excess = abs(slow - background) - parameters.margin * math.sqrt(background)
    excess = min(max(excess, 0.0), slow)
    pace = (excess + parameters.least_pace * parameters.faint) / (excess + parameters.faint)
    fast += (senses.count - fast * senses.dt) * pace / parameters.fast_time
    slow += (senses.count - slow * senses.dt) * pace / parameters.slow_time
    believed = min(slow, 2 * usual + parameters.trace)
    usual += (believed - usual) * senses.dt / parameters.learning_time

    spike = max(spike - senses.dt, 0.0)
    has_faded = fast < parameters.share * slow - parameters.caution * math.sqrt(slow)
    if spike == 0 and excess > 0 and has_faded:
        spike, fast = parameters.duration, parameters.reset * slow
    return fast, slow, usual, spike


def turn_and_run(senses: Senses, memory: tuple, parameters: Any) -> tuple:
    """Fire a sharp turn when the scent has faded, and steer gently in between."""
    fast, slow, usual, spike = detect(senses, memory, parameters)
    response = parameters.gain * slow / (slow + parameters.strong) * (senses.a - 1)
    on = min(spike / senses.dt, 1.0)  # the share of this step that the spike fills
    shape = 2 * on + (1 - on) * (1 - response), (1 - on) * (1 + response)
    return shape, (fast, slow, usual, spike)


def used_to(rate: float, parameters: Any) -> tuple:
    """The memory of a cell that takes the water at its start for the background."""
    return rate, rate, rate, 0.0


def best_known_pathway() -> Pathway:
    """The best pathway that we know for the default cell, in backgrounds from 0 to 1 pM.

    It keeps a fast and a slow mean of its binding rate (1/s), and learns the usual rate of its
    water. When the slow mean stands out from the usual rate and the fast one falls behind, a spike
    doubles the curvature and takes away the torsion. That turns the cell with no need for a
    molecule. Between spikes it steers by Eq. 4. It starts used to its water. Its parameters are

    - `fast_time`, `slow_time` and `learning_time` (s), over which it averages;
    - `trace` (1/s): it takes at most 2 usual + trace for background, and so does not learn a cloud;
    - `discount` and `margin` (1/√s): the background is discount × usual, and the excess is how far
      slow lies from it, beyond margin √background. A discount of 0 takes every molecule seriously;
    - `faint` (1/s), the excess below which the first two times grow, by up to 1 / `least_pace`;
    - `share` and `caution` (1/√s): with an excess, it fires if fast < share slow − caution √slow;
    - `duration` (s) of a spike, which sets fast to `reset` times slow to give the run a chance;
    - `gain`, of either sign, which it reaches at rates well above `strong` (1/s).

    They were tuned for the encounter volume of `EggField()` (chapter 7). A later release may return
    a better pathway, so `save` this one, and keep its `source`, if your results rest on it.

    Example:
        >>> runs = cn.simulate(cell, egg, cn.best_known_pathway(), 3000, n=100, seed=1, dt=0.02)
        >>> bool(runs.found.mean() > 0.5)
        True
    """
    parameters = {
        "fast_time": 0.303,
        "slow_time": 2.07,
        "faint": 4.29,
        "least_pace": 0.1,
        "share": 0.9341,
        "caution": 0.0292,
        "duration": 0.11695,
        "reset": 3.62,
        "gain": 5.52,
        "strong": 5300,
        "discount": 1,
        "margin": 0.3541,
        "learning_time": 100,
        "trace": 0.003,
    }
    pathway = Pathway(turn_and_run, parameters, memory=(0, 0, 0, 0), rest=used_to)
    pathway.origin.update(method="optimize_controller, by book/searches.py", dt=0.02)
    return pathway
