"""Fields given as data. `field` holds them, and `grid` interpolates.

`reading` converts xarray's data by the `conventions`, `flow` joins a flow's components, `filling`
supplies the values inside the target, and `plausibility` refuses what can hardly be right.
`shear` is a ready grid, which the walks of `molecules` correct.
"""
