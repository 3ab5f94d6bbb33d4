"""Solve a problem with a sampler: ``solve``, ``submit``, ``fetch`` and ``preflight``.

A search starts from a greedy answer, and holds the best answer so far, the incumbent. It first
plans what the sampler can be given (``plan.py``): a model of the whole problem, neighbourhoods, or
both. A neighbourhood is a small problem that asks which of a few moves to make, and a move switches
a few intervals on or off. Each call to the sampler then has five stages:

1. Choose the whole problem, a neighbourhood or a lattice model (``choose.py``).
2. Build the model, which with what is needed to read its samples is a request (``requests.py``).
3. Sample it with the user's sampler (``solve.py``).
4. Judge every sample in exact integers, with no regard to its energy (``requests.py``).
5. Keep the best if it beats the incumbent, and record who found it (``credit.py``).

``Search`` (``search.py``) runs every stage but the third, and between calls it tightens the bounds
that can prove the incumbent optimal. ``solve`` repeats the stages until that happens or a limit is
reached. ``submit`` sends one request to Leap and records it as a job (``job.py``), from which
``fetch`` later judges the samples. ``preflight`` reports on a model without sending it.
"""
