"""Whether the twins' timing is that of the tracks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from chemonotes import checks
from chemonotes.intervals import Estimate
from chemonotes.model.cell import Cell
from chemonotes.model.theory import response_of
from chemonotes.tracks.demodulation import TrackResponse
from chemonotes.tracks.response import lag_of, pooled

_HARMLESS = 0.02  # turns by which the twins' lag may be off
_LATEST = 0.2  # turns; at 0.25 a helix does not climb at all


def checked_lag(responses: Sequence[TrackResponse], twins: Sequence[Cell]) -> Estimate | None:
    """The lag of the tracks in turns, with a warning if that of the `twins` disagrees."""
    declared = lag_of(np.mean([response_of(cell) for cell in twins]))
    if _LATEST < declared < 1 - _LATEST:
        checks.warn(
            f"at their lag of {declared:.2f} turns, the twins hardly steer toward the source, or "
            "away from it. For such cells the test gives too many false alarms"
        )
    if not responses:
        return None
    measured = pooled(pd.DataFrame(responses), {})
    lag = measured.lag
    missing = (lag.value - declared + 0.5) % 1 - 0.5
    if abs(missing) > max(lag.high - lag.value, _HARMLESS):
        delay = twins[0].delay + missing * measured.period
        checks.warn(
            f"the tracks respond with a lag of {lag:.2f} turns, and the twins with {declared:.2f}, "
            "which can cause a false alarm. The lag would fit with "
            f"delay={delay + measured.period * (delay < 0):.3f} (s), or whole turns of "
            f"{measured.period:.3f} s more. Another adaptation_time also shifts it"
        )
    return lag
