"""Read the tables that people have, and ask where a table could mean two things.

``read`` takes a file through four stages:

1. ``delimited``, ``workbook`` or ``json_problem`` splits it into rows of cells.
2. ``layout`` finds the header, and ``columns`` chooses the columns to read.
3. ``rows`` sets aside comments, totals and other rows that are not intervals.
4. ``table`` converts the cells, with the help of ``numbers``, ``signs`` and ``units``.

All stages use ``titles`` for what a title means, and ``cells`` for what a cell holds. A *field* is
what a column is used for, such as ``lower`` or ``group``. A *side* is debit or credit.
"""
