"""Search a CQM by calls to a BQM sampler, with an augmented Lagrangian and large neighbourhoods.

Start reading at ``calls.py``, which sets a search up, and then ``run.py``, which takes its steps.
"""
