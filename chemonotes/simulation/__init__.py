"""`simulate`, and the estimates that rest on it.

A call goes from `runs` through `settings` (checks) and `encoding` (arrays) to a `plan`, which
`execution` cuts into chunks for the `kernel`. `compiling` turns a controller into machine code.
"""
