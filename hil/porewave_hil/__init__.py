"""Simulated rock and coil, the test rigs, their scenarios and the demo.

`__init__.pyi` lists the public names, which make up `__all__`. Each is imported when first used.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
