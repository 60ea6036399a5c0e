"""Files that are no text tables: what they are, told by their content, and how to get them in.

None of them is parsed here. Their own libraries make a DataFrame of them, or their programs a CSV.
"""

import re
from pathlib import Path

import scipy.io

from chemonotes.tracks.reading.headings import example_by_position, find_columns

_UNPACK = "Unpack it, and pass the table inside"
_SAVE_AS_CSV = "Open it in a spreadsheet program, and save it as CSV"
_EXPORT_FROM_MATLAB = (
    'In MATLAB, save a table with writetable(tracks, "tracks.csv"), '
    'or a matrix with writematrix(tracks, "tracks.csv")'
)
_EXPORT_FROM_TRACKMATE = (
    "Load the session in TrackMate, press Tracks in the display options, choose Spots, "
    "and Export to CSV"
)
_LOAD_IT_YOURSELF = "Export it as CSV, or load it into a pandas DataFrame and pass that"

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_OLD_MAT = b"MATLAB 5.0 MAT-file"  # versions 5 to 7

# How a file starts, what it is then, and the remedy, in which {path} stands for the file.
_BINARY = [
    (_ZIP, "a zip archive", _UNPACK),
    ((b"\x1f\x8b", b"BZh91AY", b"\xfd7zXZ", b"7z\xbc\xaf"), "compressed", _UNPACK),
    (b"MATLAB 7.3 MAT-file", "a MATLAB mat file of version 7.3", _EXPORT_FROM_MATLAB),
    (
        b"\x89HDF",
        "an HDF5 file",
        "From Imaris, export the statistic Position as CSV. If pandas or DeepLabCut wrote it, "
        "install tables and call `cn.read_tracks(pd.read_hdf({path}))`",
    ),
    (
        b"PAR1\x15",
        "a Parquet file",
        "Install pyarrow and call `cn.read_tracks(pd.read_parquet({path}))`",
    ),
    (
        b"\x93NUMPY",
        "a NumPy array",
        "Pass `pd.DataFrame(np.load({path}))`, and give its columns by position",
    ),
    (
        (b"II*\0", b"MM\0*", b"\x89PNG", b"\xff\xd8\xff"),
        "an image",
        "Track the cells first, and pass the tracker's table of spots",
    ),
]

# The same for text, by a pattern for its start. The first that fits counts.
_MARKUP = [
    (r"<(TrackMate|Tracks)\b", "TrackMate's XML", _EXPORT_FROM_TRACKMATE),
    (r"<Workbook\b", "a spreadsheet in XML", _SAVE_AS_CSV),
    (r"(?i)<(html|table)\b", "HTML", _SAVE_AS_CSV),
    (r"", "XML", _LOAD_IT_YOURSELF),
]
_JSON_START = re.compile(r'\{\s*"|\[\s*[\[{]')
_MTRACKJ_START = re.compile(r"MTrackJ \S+ Data File")
_MTRACK2_START = re.compile(
    rb"(?:\xef\xbb\xbf)?Frame\tX1\tY1\t.*\s+Tracks 1 to (?P<last>\d+)\s*\n(?P<rows>(?:\d.*\n?)+)"
)

_BLANK = "\ufeff \t\r\n"
_FEWEST_COLUMNS = 3  # of a matrix that could hold a track: t, x and y


def refuse_binary(path: Path, data: bytes) -> None:
    """Raise an error if the bytes are those of a known binary format."""
    literal = repr(str(path))
    if spreadsheet := _spreadsheet(data):
        kind, package = spreadsheet
        call = f"cn.read_tracks(pd.read_excel({literal}, sheet_name=0, header=None))"
        remedy = f"Save it as CSV, or install {package} and call `{call}`, with the spots' sheet"
        raise _refusal(path, kind, remedy)
    if data.startswith(_OLD_MAT):
        raise _refusal(path, "a MATLAB mat file", _remedy_for_mat(path))
    for start, kind, remedy in _BINARY:
        if data.startswith(start):  # type: ignore[arg-type]
            raise _refusal(path, kind, remedy.format(path=literal))


def refuse_other_text(path: Path, start: str, end: str) -> None:
    """Raise an error if a text that starts and ends like this is empty, or in another format."""
    start, end = start.strip(_BLANK), end.strip(_BLANK)
    if not start and not end:
        raise ValueError(f"{path} is empty. Export or copy the tracks again")
    # Both ends count, since the title above a table may start with anything.
    if start.startswith("<?xml") or (start.startswith("<") and end.endswith(">")):
        kind, remedy = next(entry[1:] for entry in _MARKUP if re.search(entry[0], start))
        raise _refusal(path, kind, remedy)
    if _JSON_START.match(start) and end.endswith(("]", "}")):
        raise _refusal(path, "JSON", _LOAD_IT_YOURSELF)
    if _MTRACKJ_START.match(start):
        remedy = "Load it in MTrackJ, press Measure, and save the table of points"
        raise _refusal(path, "MTrackJ's own mdf file", remedy)


def refuse_mtrack2(path: Path, data: bytes) -> None:
    """MTrack2 puts its tracks side by side, in blocks, with a table of their lengths below."""
    if not (match := _MTRACK2_START.match(data)):
        return
    frames = len(match["rows"].splitlines())
    wide = f'pd.read_csv({str(path)!r}, sep="\\t", skiprows=[1], nrows={frames}, na_values=" ")'
    long = f'pd.wide_to_long({wide}, ["X", "Y"], "Frame", "track")[["X", "Y"]].dropna()'
    remedy = f"Pass `{long}` in place of the path, with pixel_size and frame_interval"
    if data.count(b"\nTracks ") > 1:
        remedy += (
            f". That gives tracks 1 to {int(match['last'])}; for a later block, skip the lines "
            "from the second down to its title, with skiprows=range(1, ...)"
        )
    raise ValueError(f"{path} is from MTrack2, which does not write one row a spot. {remedy}")


def unknown_binary(path: Path) -> ValueError:
    """The error for a binary file of no known format."""
    return _refusal(path, "binary or damaged", _LOAD_IT_YOURSELF)


def _refusal(path: Path, kind: str, remedy: str) -> ValueError:
    return ValueError(f"{path} is {kind}, not a text table. {remedy}")


def _spreadsheet(data: bytes) -> tuple[str, str] | None:
    """The kind of spreadsheet, and the package with which pandas reads it."""
    if data.startswith(_OLD_OFFICE):
        return "an Excel workbook (xls)", "xlrd"
    if data.startswith(_ZIP):  # the names in an archive are not compressed
        if b"xl/workbook.xml" in data:
            return "an Excel workbook (xlsx)", "openpyxl"
        if b"opendocument.spreadsheet" in data:
            return "an OpenDocument spreadsheet (ods)", "odfpy"
    return None


def _remedy_for_mat(path: Path) -> str:
    """A call that fits the variables in the file, if they are plain vectors or a matrix."""
    try:
        variables = scipy.io.whosmat(str(path), appendmat=False)
    except Exception:  # SciPy fails in many ways on damaged files and on MATLAB's objects
        return _EXPORT_FROM_MATLAB
    shapes = {
        name: shape
        for name, shape, kind in variables
        if len(shape) == 2 and re.fullmatch(r"double|single|u?int\d+", kind)
    }
    load = f"scipy.io.loadmat({str(path)!r})"

    vectors = [name for name, shape in shapes.items() if min(shape) == 1 < max(shape)]
    roles = find_columns(vectors, {})
    if {"x", "y"} <= roles.keys():
        names = [vectors[column] for columns in roles.values() for column in columns]
        table = f"pd.DataFrame({{name: {load}[name].ravel() for name in {names}}})"
        return f"Call `cn.read_tracks({table})`"

    for name, (length, width) in shapes.items():
        if min(length, width) >= _FEWEST_COLUMNS:
            columns = example_by_position(range(width))
            call = f"cn.read_tracks(pd.DataFrame({load}[{name!r}]), {columns})"
            return f"If {name!r} has one row a spot, call `{call}`, with its own order of columns"
    return _EXPORT_FROM_MATLAB
