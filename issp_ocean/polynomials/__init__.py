"""Build polynomials of bits or spins, and BQMs from them. Nothing here uses a ``Problem``."""
