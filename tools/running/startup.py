"""Each kernel of the tools starts with this, since `kernels` makes it the PYTHONSTARTUP.

It runs among the notebook's own variables, so it keeps its names inside one function.
"""


def _start() -> None:
    import atexit
    import base64
    import gc
    import io
    import zipfile
    from typing import Any

    from IPython import get_ipython

    def packed(figure: Any) -> dict[str, str]:
        """A ZIP file of the vector picture and of the table that `plots.show` was given."""
        import matplotlib

        for each in (each for ax in figure.axes for each in ax.collections):
            is_mesh = type(each).__name__ in ("QuadMesh", "QuadContourSet")
            each.set_rasterized(is_mesh or len(each.get_paths()) + len(each.get_offsets()) > 1000)
        with matplotlib.rc_context({"svg.hashsalt": "chemonotes"}):  # the same bytes each time
            options = dict(bbox_inches="tight", dpi=300, metadata={"Date": None})
            figure.savefig(picture := io.BytesIO(), format="svg", **options)
        files = {"picture.svg": picture.getvalue()}
        if (table := getattr(figure, "table", None)) is not None:
            options = dict(index=any(table.index.names), float_format="%.6g", lineterminator="\n")
            files["table.csv"] = table.to_csv(**options).encode()
        with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
            for name, content in files.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_LZMA)
        return {"application/zip": base64.b64encode(file.getvalue()).decode()}

    formatter = get_ipython().display_formatter.mimebundle_formatter
    formatter.for_type_by_name("matplotlib.figure", "Figure", packed)

    # Importing, compiling and drawing make many objects, and searching them for cycles is slow.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


_start()
