"""The version, in a file of its own so that any module can stamp results with it."""

__version__ = "0.3.0"
