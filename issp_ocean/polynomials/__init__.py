"""Polynomials of bits or spins, and the BQMs made from them. Nothing here knows a `Problem`."""
