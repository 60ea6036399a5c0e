"""The encounter volume, by importance sampling and multilevel splitting.

`volume` has the calls. It surveys the `sea`, draws starts by their `importance`, for which it needs
the `tracing` of cells that do not steer, and repeats the paths that come close by `splitting`.
"""
