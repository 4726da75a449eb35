"""Semi-discrete optimal transport with exact Laguerre cells."""

from laguerre._errors import ConvergenceError, InputError

__all__ = [
    "ConvergenceError",
    "InputError",
]
