from laguerre._core.geometry2 import *  # noqa: F403
