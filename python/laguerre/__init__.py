"""Semi-discrete optimal transport with exact Laguerre cells."""

from laguerre._errors import ConvergenceError, InputError
from laguerre._io.sites import read_sites
from laguerre._io.sources import read_source
from laguerre._solvers.archive import load
from laguerre._solvers.solution import Solution
from laguerre._solvers.solve import solve
from laguerre._sources import Box, Density, Image, Mesh, Polygon, Polyhedron, Source
from laguerre._tessellation import Tessellation, tessellate
from laguerre._version import __version__

__all__ = [
    "Box",
    "ConvergenceError",
    "Density",
    "Image",
    "InputError",
    "Mesh",
    "Polygon",
    "Polyhedron",
    "Solution",
    "Source",
    "Tessellation",
    "__version__",
    "load",
    "read_sites",
    "read_source",
    "solve",
    "tessellate",
]
