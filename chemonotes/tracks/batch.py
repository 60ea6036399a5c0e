"""Fitting all tracks of a table, and reporting those that are refused or in doubt."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Generic, TypeVar, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from chemonotes import checks
from chemonotes.checks import Floats
from chemonotes.threads import map_on_threads
from chemonotes.tracks.circles import Circle, fit_circle, is_level
from chemonotes.tracks.helix.fit import Helix, fit_quietly
from chemonotes.tracks.options import FitOptions
from chemonotes.tracks.paths import Path, smooth_path
from chemonotes.tracks.samples import checked_samples, naming_glitches

Result = TypeVar("Result")
Shape = Helix | Circle
NamedTracks = list[tuple[Hashable, pd.DataFrame]]

_MOST_THREADS = 4  # a fit holds Python's lock in part, so more would only queue
_NEARLY_LEVEL = 1.0  # µm
_REASONS_SHOWN = 3  # of the refused or doubtful tracks, so that a message stays readable


@dataclass
class Batch(Generic[Result]):
    """The results by the name of the track, and a sentence for each track that has a problem."""

    results: dict[Hashable, Result] = field(default_factory=dict)
    refusals: dict[Hashable, str] = field(default_factory=dict)
    glitches: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @property
    def reasons(self) -> str:
        """Why the first few tracks were refused."""
        return _first_few([f"track {name}: {why}" for name, why in self.refusals.items()])

    def warn(self) -> None:
        """One warning for each kind of problem, addressed to the caller of a public function."""
        if self.refusals:
            checks.warn(f"left out {len(self.refusals)} tracks. {self.reasons}")
        if self.glitches:  # apart from the doubts, which hard turns cause and people silence
            share = f"{len(self.glitches)} of {len(self.results)}"
            message = f"{share} tracks have jumps or lost frames, which cn.describe_tracks lists"
            checks.warn(f"{message}. {_first_few(self.glitches)}")
        if self.doubts:
            share = f"{len(self.doubts)} of {len(self.results)}"
            message = f"the fits of {share} tracks are in doubt. {_first_few(self.doubts)}"
            checks.warn(message)


def named_tracks(tracks: pd.DataFrame) -> NamedTracks:
    """Each track with its name. A table without any names is the one track 0.

    A table whose `z` is missing or empty lies at z = 0.
    """
    checks.instance("tracks", tracks, pd.DataFrame, 'cn.read_tracks("spots.csv")')
    if "track" not in tracks:
        names = tracks.index.get_level_values("track") if "track" in tracks.index.names else 0
        tracks = tracks.assign(track=names)
    tracks = tracks.reset_index(drop=True)  # an index may share its name with a column
    if "z" not in tracks or tracks["z"].isna().all(axis=None):
        tracks = tracks.assign(z=0.0)
    if lacking := [name for name in "txy" if name not in tracks]:
        raise ValueError(f"tracks needs the columns t (s), x, y and z (µm); lacks {lacking}")
    if nameless := tracks["track"].isna().sum():
        checks.warn(f"left out {nameless} rows that name no track")
    return list(tracks.groupby("track", observed=True))


def checked_origin(origin: ArrayLike) -> Floats:
    """Where the field's center lies among the tracks, in µm. Without z, it lies at z = 0."""
    place = checks.array("origin", origin, "µm")
    if place.shape not in ((2,), (3,)):
        raise ValueError("origin (µm) must be three coordinates, or x and y")
    return np.append(place, 0)[:3]


def analyze_all(
    tracks: NamedTracks, fit: Callable[[pd.DataFrame], Shape], analyze: Callable[..., Result]
) -> Batch[Result]:
    """`fit` each track, and `analyze` it with its fit. A `ValueError` refuses that track alone."""
    batch: Batch[Result] = Batch()
    for (name, track), shape in zip(tracks, fit_all(tracks, fit), strict=True):
        try:
            if isinstance(shape, ValueError):
                raise shape
            with naming_glitches(shape.glitches):
                batch.results[name] = analyze(track, shape)
        except ValueError as error:
            batch.refusals[name] = str(error)
            continue
        if glitches := shape.glitches.sentences():
            batch.glitches.append(f"track {name}: {'; '.join(glitches)}")
        if doubts := [doubt for doubt in shape.doubts if doubt not in glitches]:
            batch.doubts.append(f"track {name}: {'; '.join(doubts)}")
    return batch


def fit_shape(track: pd.DataFrame, **options: Unpack[FitOptions]) -> Shape:
    """The circle of a track that keeps to one height, and the helix of any other."""
    if is_level(track):
        return fit_circle(track, **options)
    try:
        return fit_quietly(track, **options)
    except ValueError as error:
        if track["z"].std() < _NEARLY_LEVEL:
            raise ValueError(f"{error}. Its z hardly varies: for a circle, drop z") from None
        raise


def path_of(track: pd.DataFrame, shape: Shape) -> Path:
    """The smooth path of a track with this circle or helix."""
    if isinstance(shape, Circle):
        return shape.path
    jumps = np.r_[shape.glitches.jump_times, shape.glitches.small_jump_times]
    return smooth_path(checked_samples(track), shape.period, jumps)


def fit_all(tracks: NamedTracks, fit: Callable[[pd.DataFrame], Shape]) -> list[Shape | ValueError]:
    """The `fit` of each track, or the reason why it has none."""

    def shape_or_refusal(track: pd.DataFrame) -> Shape | ValueError:
        try:
            return fit(track)
        except ValueError as error:
            return ValueError(str(error))  # its traceback would keep all of the fit's arrays

    tables = [track for _, track in tracks]
    is_quick = tables and is_level(tables[0])  # such short work would only wait for Python's lock
    return map_on_threads(shape_or_refusal, tables, "tracks", 1 if is_quick else _MOST_THREADS)


def _first_few(sentences: list[str]) -> str:
    return "; ".join(sentences[:_REASONS_SHOWN])
