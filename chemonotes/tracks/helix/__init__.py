"""From one track to its helix. `fit` calls these, in this order:

spectrum    samples → rough periods
windows     samples and a period → local fits along the track
rotation    a rough period → the rotation near it, its errors, and whether it can be a helix
choice      the rotations of a track → the one that is its helix
uncertainty that rotation → intervals, and the reasons to warn
"""
