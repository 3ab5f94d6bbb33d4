"""The exact solver finds and proves the best answer with classical methods, and no sampler.

``schedule.py`` lists the methods, ``turns.py`` shares the work among them, and ``solve.py`` is the
entry point. Most other files hold one method each.
"""
