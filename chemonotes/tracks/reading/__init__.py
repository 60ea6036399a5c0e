"""From a file or a DataFrame to tracks in µm and s.

A source (`sources`, opened by `formats`) has a `header`, whose `headings` give the columns their
roles: track, t, frame, x, y and z. The `table` below it is checked by `rows`, and `scaling` takes
it from its `units` to ours.
"""
