"""Import optional dependencies when they are needed."""

import importlib
from typing import Any


def import_extra(module: str, extra: str) -> Any:
    """Import a module that an extra installs, or say which extra is missing."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs the '{extra}' extra of issp-ocean ({error}); "
            f'install it from the checkout with: pip install ".[{extra}]"'
        ) from error
