"""Fitting all tracks of a table, and reporting those that are refused or in doubt."""

import warnings
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Generic, TypeVar

import pandas as pd

from chemonotes.model import checks
from chemonotes.tracks.helix.fit import Helix, fit_quietly
from chemonotes.tracks.helix.samples import naming_glitches
from chemonotes.tracks.options import FitOptions
from chemonotes.tracks.parallel import run_in_order

Result = TypeVar("Result")
NamedTracks = list[tuple[Hashable, pd.DataFrame]]

_REASONS_SHOWN = 3  # of the refused or doubtful tracks, so that a message stays readable


@dataclass
class Batch(Generic[Result]):
    """The results by the name of the track, and a sentence for each track that has a problem."""

    results: dict[Hashable, Result] = field(default_factory=dict)
    refusals: list[str] = field(default_factory=list)
    glitches: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @property
    def reasons(self) -> str:
        """Why the first few tracks were refused."""
        return _first_few(self.refusals)

    def warn(self) -> None:
        """One warning for each kind of problem, addressed to the caller of a public function."""
        if self.refusals:
            warnings.warn(f"left out {len(self.refusals)} tracks. {self.reasons}", stacklevel=3)
        if self.glitches:  # apart from the doubts, which hard turns cause and people silence
            share = f"{len(self.glitches)} of {len(self.results)}"
            message = f"{share} tracks have jumps or lost frames, which cn.describe_tracks lists"
            warnings.warn(f"{message}. {_first_few(self.glitches)}", stacklevel=3)
        if self.doubts:
            share = f"{len(self.doubts)} of {len(self.results)}"
            message = f"the fits of {share} tracks are in doubt. {_first_few(self.doubts)}"
            warnings.warn(message, stacklevel=3)


def named_tracks(tracks: pd.DataFrame) -> NamedTracks:
    """Each track with its name. A table without any names is the one track 0."""
    checks.instance("tracks", tracks, pd.DataFrame, 'cn.read_tracks("spots.csv")')
    if "track" not in tracks:
        names = tracks.index.get_level_values("track") if "track" in tracks.index.names else 0
        tracks = tracks.assign(track=names)
    tracks = tracks.reset_index(drop=True)  # an index may share its name with a column
    if nameless := tracks["track"].isna().sum():
        warnings.warn(f"left out {nameless} rows that name no track", stacklevel=3)
    return list(tracks.groupby("track", observed=True))


def analyze_all(
    tracks: NamedTracks, options: FitOptions, analyze: Callable[[pd.DataFrame, Helix], Result]
) -> Batch[Result]:
    """Fit each track, and `analyze` it with its helix. A `ValueError` refuses that track alone."""
    batch: Batch[Result] = Batch()
    for (name, track), helix in zip(tracks, fit_all(tracks, options), strict=True):
        try:
            if isinstance(helix, ValueError):
                raise helix
            with naming_glitches(helix.glitches):
                batch.results[name] = analyze(track, helix)
        except ValueError as error:
            batch.refusals.append(f"track {name}: {error}")
            continue
        if glitches := helix.glitches.sentences():
            batch.glitches.append(f"track {name}: {'; '.join(glitches)}")
        if doubts := [doubt for doubt in helix.doubts if doubt not in glitches]:
            batch.doubts.append(f"track {name}: {'; '.join(doubts)}")
    return batch


def fit_all(tracks: NamedTracks, options: FitOptions) -> Iterator[Helix | ValueError]:
    """The helix of each track in turn, or the reason why it has none."""
    jobs = (partial(_helix_or_refusal, track, options) for _, track in tracks)
    return run_in_order(jobs, len(tracks), "helices")


def _helix_or_refusal(track: pd.DataFrame, options: FitOptions) -> Helix | ValueError:
    try:
        return fit_quietly(track, **options)
    except ValueError as error:
        return error


def _first_few(sentences: list[str]) -> str:
    return "; ".join(sentences[:_REASONS_SHOWN])
