"""Everything public is documented in the form that Ocean uses."""

import inspect
import re

import pytest

import issp_ocean as issp


def public_callables():
    """Every public function, class and method that this package defines, by its name."""
    found = {name: getattr(issp, name) for name in issp.__all__}
    for name, owner in list(found.items()):
        if inspect.isclass(owner) or inspect.ismodule(owner):
            for member, value in inspect.getmembers(owner, inspect.isroutine):
                is_ours = str(getattr(value, "__module__", None)).startswith("issp_ocean")
                is_imported = inspect.ismodule(owner) and value.__module__ != owner.__name__
                if is_ours and not is_imported and not member.startswith("_"):
                    found[f"{name}.{member}"] = value
    return {name: value for name, value in found.items() if callable(value)}


def sections_of(value):
    """The text under each heading of a docstring."""
    return dict(re.findall(r"^(\w+):\n((?: .*\n|\n)*)", f"{inspect.getdoc(value)}\n", re.M))


@pytest.mark.parametrize("name", public_callables())
def test_every_public_docstring_has_oceans_form(name):
    value = public_callables()[name]
    sections = sections_of(value)
    assert ">>>" in sections.get("Examples", "")

    described = sections.get("Args", "")
    if inspect.isclass(value):
        if issubclass(value, BaseException) and not inspect.isfunction(value.__init__):
            return  # an error or a warning that takes only its message
        described += sections.get("Attributes", "")  # a record's fields are its arguments
    signature = inspect.signature(value)
    named = set(re.findall(r"^    \**(\w+):", described, re.M))
    assert not signature.parameters.keys() - named - {"self"}
    if not inspect.isclass(value) and signature.return_annotation is not None:
        assert sections.keys() & {"Returns", "Yields"}
