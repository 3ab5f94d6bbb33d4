"""The ``issp-ocean`` command."""
