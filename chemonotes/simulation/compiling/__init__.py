"""Compiling a user's function so that it does what its Python does, or stops.

numba alone reads unset variables, indexes beyond arrays and lets integers wrap around. `pipeline`
adds our steps to its compiler: `unset`, `rewrites`, and the guards of `indices` and `integers`.
They work on numba's intermediate code, so they need no source text. `messages` words the errors.
`program` wraps the result in a loop that the kernel calls.
"""
