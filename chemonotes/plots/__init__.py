"""The book's style, and what several chapters draw. Distances are drawn in mm, unless stated."""

from chemonotes.plots.answers import show_answer
from chemonotes.plots.circle_fit import draw_circle_fit
from chemonotes.plots.estimates import draw_curves, draw_estimates, draw_ladder
from chemonotes.plots.helix_fit import draw_helix_fit
from chemonotes.plots.live import show_live
from chemonotes.plots.maps import (
    draw_choices,
    draw_field,
    draw_noise_zone,
    draw_path,
    mark_distances,
)
from chemonotes.plots.population import draw_population, draw_responses
from chemonotes.plots.sperm import draw_cell
from chemonotes.plots.style import (
    ACCENT,
    ANGLE_TICKS,
    COLORS,
    EGG_COLOR,
    GAIN_SHADES,
    colors_of,
    use_style,
)
from chemonotes.plots.tables import draw_table, show, tidy

__all__ = [
    "ACCENT",
    "ANGLE_TICKS",
    "COLORS",
    "EGG_COLOR",
    "GAIN_SHADES",
    "colors_of",
    "draw_cell",
    "draw_choices",
    "draw_circle_fit",
    "draw_curves",
    "draw_estimates",
    "draw_field",
    "draw_helix_fit",
    "draw_ladder",
    "draw_noise_zone",
    "draw_path",
    "draw_population",
    "draw_responses",
    "draw_table",
    "mark_distances",
    "show",
    "show_answer",
    "show_live",
    "tidy",
    "use_style",
]
