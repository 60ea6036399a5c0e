"""Measured tracks: reading them, and finding the helix and its steering.

    reading/    a file or a DataFrame → tracks in µm and s
    helix/      one track → its helix and its centerline
    overview    tracks → a table of their flaws and their helices
    steering    centerlines in a field → how the cells turn, and their high-gain phases

`batch` fits all tracks of a table, on the threads of `parallel`. `options` lists the keywords
that are passed on to the fit.
"""
