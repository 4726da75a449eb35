"""Semi-discrete optimal transport with exact Laguerre cells."""

from laguerre._errors import ConvergenceError, InputError
from laguerre._io.sites import read_sites
from laguerre._version import __version__

__all__ = [
    "ConvergenceError",
    "InputError",
    "__version__",
    "read_sites",
]
