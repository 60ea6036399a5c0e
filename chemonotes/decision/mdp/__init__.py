"""A solver for any Markov decision process. It knows nothing of cells.

Start at `reachability`, which reads `choices`, reduces them with `graph`, solves them with
`policy_iteration`, and bounds the error with `rounding`. `prism` exports a process.
"""
