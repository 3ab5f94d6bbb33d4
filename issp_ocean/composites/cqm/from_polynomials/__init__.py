"""Write an objective and constraints that are polynomials as a plain CQM.

``convert`` lists the steps. ``limits`` decides which sums a constraint allows, ``draft`` holds the
model while ``integers`` and ``products`` rewrite it, and ``invert`` is the way back.
"""
