"""Turn a problem into plain dimod models, and their samples back into answers.

The files ``window``, ``lattice``, ``qubo``, ``hubo``, ``cqm`` and ``nl`` hold the formulations.
Each has a public ``build_*`` function that takes keywords, and a ``make_*`` function that takes an
``Options`` object instead, for the solver and the command line. The numbers in a formula come from
``exact_weights`` and ``centre``, or from ``priced_weights``. docs/weights.md derives them.

``read_samples`` reads the values in the samples of any of these models, for the solver and for
``decode``, which ranks them in a sample set. ``encode`` is the inverse of ``decode``.
"""
