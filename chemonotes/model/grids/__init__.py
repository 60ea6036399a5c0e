"""Fields given as data: `reading` checks xarray's, `grid` interpolates, `field` holds them."""
