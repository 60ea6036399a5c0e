"""Draw the front page's animation and the README's picture: `python book/front_page.py`."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import to_rgb
from PIL import Image

import chemonotes as cn
from chemonotes import plots

FRAMES = 80
LAST_TIME = 0.9  # s that the cell of the close-up has swum at the end
SLOW_STEP = 0.0055  # s that it swims between two frames, short enough to show the beat

cell, egg, folder = cn.Cell(), cn.EggField(), Path(__file__).parent / "_static"
rule = cn.TriggerRule([0], [0.999], trigger_time=5)
# An illustration, so we pick a cell that arrives: the first of twenty that does.
runs = cn.simulate(cell, egg, rule, 4400, 20, seed=1, angle=0.8, record_every=0.05)
path = runs.isel(path=int(np.argmax(runs.found.values))).dropna("t")


def scale_bar(ax, corner, length, words):
    ax.plot([corner[0], corner[0] + length], [corner[1]] * 2, "k", lw=1.5)
    ax.annotate(words, corner, (0, 4), textcoords="offset points")
    ax.set(xticks=[], yticks=[], xlabel="", ylabel="")
    ax.spines[:].set(visible=True, color="0.7")


plots.use_style()
plt.rc("font", size=11)
fig, (near, far) = plt.subplots(2, figsize=(6.4, 5.1), height_ratios=[1 / 3, 2.6 / 6.4])
move_cell = plots.draw_cell(near, LAST_TIME)
near.set_title("From close by: a sperm cell swims a corkscrew", loc="left")
scale_bar(near, (3, -22), 10, "10 µm")

plots.draw_field(far, egg, 5500)
for radius in cn.noise_zone(cell, egg):
    far.add_patch(plt.Circle((0, 0), radius / 1000, fill=False, ec="0.35", ls="--", lw=0.8))
lines = plots.draw_path(far, path)
for name, words in [("low gain", "steering gently"), ("high gain", "steering hard")]:
    far.plot([], [], color=plots.COLORS[name], label=words, lw=2.5)
far.legend(loc="upper left", ncols=2)
far.annotate("egg", (0, 0), (-6, 8), textcoords="offset points", ha="right")
far.set(xlim=(-1.3, 5.1), ylim=(-1.2, 1.4))
far.set_title("From afar: it searches for the egg", loc="left")
scale_bar(far, (-1.15, -1.06), 1, "1 mm")
clock = far.set_title(f"{float(path.time):.0f} s", loc="right")
fig.savefig(folder / "crossing.png", metadata={"Software": None})


# A GIF has 256 colors: grays for the cloud, and each ink fading to white.
inks = [plots.COLORS["low gain"], plots.COLORS["high gain"], plots.ACCENT, "#b8930a"]
tints = [np.linspace(to_rgb(ink), (1, 1, 1), 20)[:15] for ink in inks]
grays = np.outer([*range(0, 252, 4), 255], np.ones(3)) / 255  # Pillow would take 252 for white
shades = np.vstack([grays, to_rgb(plots.EGG_COLOR), *tints])
palette = Image.new("P", (1, 1))
palette.putpalette((255 * shades).round().astype(np.uint8).tobytes())

# What stands still is drawn once, and each frame adds only the new piece of the long path.
fig.set_layout_engine("none")
pieces, colors = np.array(lines.get_segments()), lines.get_colors()
for artist in (*move_cell(LAST_TIME), lines):
    artist.set_animated(True)
clock.set_text("")
fig.canvas.draw()
background, frames = fig.canvas.copy_from_bbox(fig.bbox), []
for frame, new in enumerate(np.array_split(np.arange(len(pieces)), FRAMES), 1):
    fig.canvas.restore_region(background)
    lines.set(segments=pieces[new], color=colors[new])
    fig.draw_artist(lines)
    background = fig.canvas.copy_from_bbox(fig.bbox)
    clock.set_text(f"{float(path.t[new[-1] + 1]):.0f} s")
    for artist in (*move_cell(LAST_TIME - SLOW_STEP * (FRAMES - frame)), clock):
        fig.draw_artist(artist)
    picture = Image.fromarray(np.array(fig.canvas.buffer_rgba())[..., :3])
    frames.append(picture.quantize(palette=palette, dither=Image.Dither.NONE))
first, *rest = frames
pauses = [80] * len(rest) + [2500]
first.save(folder / "crossing.gif", save_all=True, append_images=rest, duration=pauses, loop=0)
