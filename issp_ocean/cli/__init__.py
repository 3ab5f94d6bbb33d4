"""Provide the ``issp-ocean`` command."""
