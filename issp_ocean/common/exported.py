"""Mark a class as public, so that its pickles do not depend on the file that defines it.

This is apart from ``moved.py``, which every import of the package loads, since ``typing`` is slow.
"""

from typing import TypeVar

_Class = TypeVar("_Class", bound=type)


def exported(cls: _Class) -> _Class:
    """Make a public class pickle as ``issp_ocean.Name``, so that its file is free to move."""
    cls.__module__ = "issp_ocean"
    return cls
