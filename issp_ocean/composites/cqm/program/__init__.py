"""Hold a CQM as sparse matrices, presolve it, and bound it by linear programming.

``read`` turns the user's CQM into a ``program`` made of quadratic ``forms``. ``unbounded`` gives
every variable finite bounds, and ``presolve`` tightens the result for the search. ``evaluate``
judges rows against the user's CQM, and ``completion`` optimises their continuous variables.
``definitions`` works out the integers that are products of other variables. ``loosen`` and
``bound`` prove a lower bound. ``linear`` is the only module that calls HiGHS.

A *row* is a value for each variable, as in a sample set. The class ``Row`` and the indices named
``rows`` mean a row of the constraint matrix instead. A constraint's *ends* are the least and the
greatest sum that it allows, and a variable is *open* if its bounds leave it more than one value.
"""
