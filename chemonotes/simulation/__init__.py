"""`simulate`, and the estimates that rest on it.

A call goes from `runs` through `settings` (checks) and `encoding` (arrays) to a `plan`, which
`execution` cuts into chunks for the `kernel`. `program` lets the kernel call a user's function.
"""
