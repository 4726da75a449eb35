"""Semi-discrete optimal transport with exact Laguerre cells."""

from laguerre._errors import ConvergenceError, InputError
from laguerre._version import __version__

__all__ = [
    "ConvergenceError",
    "InputError",
    "__version__",
]
