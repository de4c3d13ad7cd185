"""Map where water can flow in the rock between boreholes."""

from porewave_shared import __version__

__all__ = ["__version__"]
