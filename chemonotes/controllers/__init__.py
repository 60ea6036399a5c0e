"""A user's function as machine code that does what its Python does, or else a refusal.

`compiler` hands it to numba. `statements` and `integers` refuse what numba would get wrong, in
whichever branch it stands. `pilot` compares the result with Python. `messages` words the errors.
`Controller` and `Pathway` themselves are in `model`, which describes them for saved results.
"""
