"""Measured tracks: reading them, and finding the helix or the circle and its steering.

camera        simulated paths → tracks
reading/      a file or a DataFrame → tracks in µm and s
samples       one track → checked times and positions
glitches      the same → its lost frames and its jumps
helix/        one track → its helix and its centerline
paths         one track → a smooth path, and the amplitudes of what swings along it
circles       one flat track → its circle
batch         tracks → their fits, and the reasons why some have none
overview      tracks → a table of their flaws and their helices
steering      centerlines in a field → how the cells turn, and their high-gain phases
exposure      tracks and a field → the stimulus, and the frames in which a cell can answer it
currents      paths → the same, as swum through the water
demodulation  tracks in a field → the amplitudes of their stimulus and their turning
response      those → a gain and a lag
comparison    two responses → the ratio of their gains, and the shift of the lag
switching     amplitudes → the gain after heading down, over that after heading up
index         tracks and a place → how straight they head for it
"""
