"""The Interval Subset Sum Problem for D-Wave's Ocean."""

import sys

import lazy_loader

from issp_ocean.common.moved import MovedModuleFinder

# The public names are in __init__.pyi. Each loads on first use, so that the command line can show
# its help without importing dimod.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

sys.meta_path.append(MovedModuleFinder())
