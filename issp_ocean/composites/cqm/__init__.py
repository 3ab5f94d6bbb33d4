"""Sample a CQM as a BQM with no slack variables.

``composite.py`` has ``SlackFreeComposite``, and ``convert.py`` has ``cqm_to_bqm``, whose inverter
``stored.py`` saves. Three folders do their work in turn: ``program/`` reads and presolves the CQM,
``penalties/`` makes a BQM of it, and ``search/`` calls the child sampler. Those need scipy, so
``composite.py`` imports them only when it is given a CQM. ``from_polynomials/`` has
``poly_to_cqm``, which makes a CQM of polynomials.
"""
