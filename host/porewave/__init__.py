"""Map where water can flow in the rock between boreholes.

`__init__.pyi` lists the public names, which make up `__all__`. Each is imported when first used,
so that the command line starts at once.
"""

import lazy_loader

from porewave_shared import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
