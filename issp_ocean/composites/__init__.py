"""Sample a polynomial or a CQM on any sampler of BQMs.

``polynomial.py`` has ``PolynomialComposite``, and ``cqm/composite.py`` has ``SlackFreeComposite``.
``driver.py`` checks the options of both, and decides when a run ends.
"""
