"""Running a plan: its chunks, the cores or workers that take them, and checkpoints."""
