"""Spots that share a track and a time: one cell that was detected twice, or two cells."""

import numpy as np
import pandas as pd

from chemonotes.tracks.reading.table import Table

_ONE_CELL = 5  # µm, about the length of a sperm's head; spots further apart may be two cells


def settle_repeats(
    spots: pd.DataFrame, table: Table, repeats: str, notes: list[str]
) -> pd.DataFrame:
    """Refuse or drop such spots. For "mean", they stay for now."""
    is_repeated = spots.duplicated(["track", "t"], keep=False)
    if not is_repeated.any():
        return spots
    distances = _distances(spots[is_repeated])
    if repeats == "error":
        raise _repeated_frame(spots, table, distances)

    if (far := distances[distances > _ONE_CELL]).size:
        row = far.idxmax()
        notes.append(
            f"{len(far)} spots in {spots['track'][far.index].nunique()} tracks lie far from "
            f"another at the same time, up to {far[row]:.4g} µm in track {spots.at[row, 'track']} "
            f"at t = {spots.at[row, 't']:g} s. These may be two cells under one name, which "
            f'repeats="{repeats}" does not part: correct the linking, or name the right column '
            'with columns={"track": ...}'
        )
    if repeats == "mean":
        return spots
    shares = is_repeated.groupby(spots["track"]).mean()
    if (emptied := shares[shares > 0.5]).size:
        notes.append(
            f'repeats="drop" left out most or all spots of {len(emptied)} tracks, such as track '
            f'{emptied.index[0]}. If they are copies, repeats="mean" keeps one of each'
        )
    return spots[~is_repeated]


def _distances(repeated: pd.DataFrame) -> pd.Series:
    """For each spot, how far it is from the first at its time, in µm."""
    first = repeated.groupby(["track", "t"])[list("xyz")].transform("first")
    return pd.Series(np.linalg.norm(repeated[list("xyz")] - first, axis=1), repeated.index)


def _repeated_frame(spots: pd.DataFrame, table: Table, distances: pd.Series) -> ValueError:
    row = spots.index[spots.duplicated(["track", "t"])][0]
    if "track" in table.entries:
        remedy = 'Correct the linking, or for a single cell pass repeats="mean" or repeats="drop"'
    else:
        remedy = f'No track column is among {table.header}: pass columns={{"track": ...}}'
    return table.error(
        f"track {spots.at[row, 'track']} has a repeated frame, at t = {spots.at[row, 't']:g} s, "
        f"with spots {distances[row]:.4g} µm apart. {remedy}",
        row,
    )
