"""A folder of finished chunks, from which an interrupted run carries on.

The folder holds a manifest, which says what run it belongs to, and one file for each chunk.
"""

import hashlib
import io
import json
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from chemonotes.model.description import CODE
from chemonotes.simulation.execution.atomic import write_atomically
from chemonotes.simulation.plan import Arrays, Plan

Folder = str | os.PathLike | None
Identity = dict[str, Any]

_MANIFEST = "checkpoint.json"
_FORMAT = 1
_SCHEME = 1  # raise this for a change of results that the probe's short paths would not show

_DESCRIBED = ("cell", "field", "strategy")  # the attributes that are JSON text
_CHOSEN_BY_DEFAULT = "dt", "escape_distance"  # and so may differ in another release
_FUNCTION = "strategy.function"
_CHECKSUM_LENGTH = 64  # SHA-256 in hexadecimal digits
_STARTS_A_PIECE = 2**16

# The probe: a few short paths, whose positions show whether a release computes the same bits.
_PROBE_PATHS = 8
_PROBE_STEPS = 512
_PROBE_RECORD_STEPS = 8
_PROBE_DIGITS = 16  # of its checksum, in the manifest


class Checkpoint:
    """Opens or creates `folder` for a plan, and refuses a folder that holds anything else."""

    def __init__(self, folder: str | os.PathLike, plan: Plan, attributes: dict[str, Any]) -> None:
        identity = _identity(plan, attributes)
        self.folder = Path(folder).expanduser()

        self.folder.mkdir(parents=True, exist_ok=True)
        manifest = self.folder / _MANIFEST
        if not manifest.exists():
            if _visible_names(self.folder):
                raise ValueError(f"checkpoint: {folder} holds other files. Choose an empty folder")
            write_atomically(manifest, json.dumps(identity, indent=1).encode())
        stored = _read_manifest(manifest)
        text = json.loads(attributes["strategy"]).get("function")
        if text and stored.get(_FUNCTION) == text["fingerprint"]:  # as earlier releases stored it
            identity[_FUNCTION] = stored[_FUNCTION]
        _require_same_run(folder, stored, identity)
        self.key = json.dumps(identity, sort_keys=True).encode()

    def write(self, chunk: Plan, result: Any) -> None:
        """Store a chunk as a checksum, followed by NumPy's npz format."""
        path = self._path(chunk)
        buffer = io.BytesIO()
        np.savez(buffer, **result)
        arrays = buffer.getvalue()
        write_atomically(path, self._checksum(path, arrays) + arrays)

    def read(self, chunk: Plan) -> Arrays | None:
        """A chunk's result, or None if it is missing, damaged or from another run."""
        path = self._path(chunk)
        if not path.exists():
            return None
        content = path.read_bytes()
        checksum = content[:_CHECKSUM_LENGTH]
        arrays = content[_CHECKSUM_LENGTH:]
        if checksum != self._checksum(path, arrays):
            return None
        return dict(np.load(io.BytesIO(arrays), allow_pickle=False))

    def _path(self, chunk: Plan) -> Path:
        return self.folder / f"paths_{chunk.first_path}_{chunk.first_path + len(chunk)}.chunk"

    def _checksum(self, path: Path, arrays: bytes) -> bytes:
        """A checksum of the run, the file's name and the data, so a misplaced chunk fails it."""
        return _digest(self.key + path.name.encode() + arrays).encode()


def stored_seed(folder: Folder) -> int | None:
    """The seed of the run in `folder`, or of the first run in its subfolders, if there is one."""
    if folder is None:
        return None
    root = Path(folder).expanduser()
    manifests = [*root.glob(_MANIFEST), *root.glob(f"*_0/**/{_MANIFEST}")]
    if not manifests:
        return None
    return _read_manifest(manifests[0]).get("seed")


def subfolder(folder: Folder, kind: str, index: int) -> Path | None:
    """The checkpoint of one of several simulations that make up a call."""
    if folder is None:
        return None
    names = _visible_names(Path(folder).expanduser())
    if names and not any(re.fullmatch(rf"{kind}_\d+", name) for name in names):
        raise ValueError(
            f"checkpoint: {folder} holds other files, or a run of another function or of a method "
            "that this release no longer has. It cannot be resumed, and is left as it is"
        )
    return Path(folder, f"{kind}_{index}")


def _visible_names(folder: Path) -> list[str]:
    return [path.name for path in folder.glob("*") if not path.name.startswith(".")]


def _read_manifest(path: Path) -> Identity:
    try:
        return dict(json.loads(path.read_bytes()))
    except (TypeError, ValueError):
        raise ValueError(f"checkpoint: {path} is damaged. Choose another folder") from None


def _require_same_run(folder: Folder, stored: Identity, wanted: Identity) -> None:
    differing = [name for name in wanted | stored if stored.get(name) != wanted.get(name)]
    if not differing:
        return
    # The two checksums change with most parameters, and the probe's also with the starts. So one
    # is named only if nothing else explains it.
    causes = [name for name in differing if name not in ("starts", "numerics")] or differing[:1]
    listed = "; ".join(f"{name} was {stored.get(name)}, is {wanted.get(name)}" for name in causes)
    if any(name.endswith(".function") for name in causes):
        listed += ". A function also counts as changed under another minor version of Python"
    if steps := [f"{name}={stored[name]!r}" for name in _CHOSEN_BY_DEFAULT if name in causes]:
        listed += f". If only a default has changed, resume it with {' and '.join(steps)}"
    if "field.checksum" in causes:
        listed += ". If its field was a sheared_cloud of version 0.2, pass solid=False to that"
    raise ValueError(f"checkpoint: {folder} holds another run, and is left as it is: {listed}")


def _identity(plan: Plan, attributes: dict[str, Any]) -> Identity:
    """All that decides the results, flat, so that a difference can be named.

    The version is no part of it: any release that passes the probe may carry on.
    """
    identity: Identity = {"format": _FORMAT}
    for name, value in attributes.items():
        if name in _DESCRIBED:
            identity |= _flattened(name, value)
        elif name != "chemonotes_version":
            identity[name] = value
    if plan.program:  # what a controller computes counts, and not its comments or docstrings
        identity[_FUNCTION] = plan.program.digest
    identity["starts"] = _digest_of_starts(plan)
    identity["numerics"] = f"{_SCHEME}-{_digest_of_probe(plan)[:_PROBE_DIGITS]}"
    return identity


def _flattened(name: str, description: str) -> Identity:
    """Entries such as "cell.speed". A table is too long to show, and stands as its checksum."""
    entries = {}
    for parameter, value in json.loads(description).items():
        key = f"{name}.{parameter}"
        if parameter in CODE and value:
            entries[f"{key}.constants"] = value["constants"]
        elif isinstance(value, dict):
            entries |= {f"{key}.{part}": number for part, number in value.items()}
        else:
            entries[key] = _digest(str(value).encode()) if np.ndim(value) > 0 else value
    return entries


def _digest_of_starts(plan: Plan) -> str:
    """A checksum of all starts. It goes piece by piece, to spare the memory for 10⁸ paths."""
    given = [values for values in plan.starts if values is not None]
    checksum = hashlib.sha256()
    for values in given:
        for start in range(0, len(values), _STARTS_A_PIECE):
            checksum.update(values[start : start + _STARTS_A_PIECE].tobytes())
    return checksum.hexdigest()


def _digest_of_probe(plan: Plan) -> str:
    probe = replace(
        plan.part(0, _PROBE_PATHS),
        constants=plan.constants._replace(max_steps=np.int32(_PROBE_STEPS)),
        record=("position",),
        record_steps=_PROBE_RECORD_STEPS,
    )
    never_stop = np.zeros(1, bool)
    positions = probe.run(never_stop)["position"]
    return _digest(np.nan_to_num(positions).tobytes())


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
