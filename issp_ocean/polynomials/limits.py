"""Limits on a model's number of terms, and on the size of its energies in float64.

The command line's help shows these limits, so this module must stay quick to import.
"""

from issp_ocean.errors import PrecisionWarning, warn

# The default limits for a BQM and for a polynomial. Each allows about 1 GB, and a higher one risks
# running out of memory. A polynomial's is lower because it holds each term as Python objects.
MAX_TERMS = 20_000_000
MAX_HUBO_TERMS = 2_000_000
FLOAT64_EXACT = 2**53  # float64 holds every integer up to this


def warn_if_inexact(model: str, scale: float) -> None:
    """Warn if the named model's energies, which reach about ``scale``, may round in float64."""
    if scale > FLOAT64_EXACT:
        warn(
            f"the {model} is not exact in float64: its energies reach about {scale:.1e}, past "
            "2^53, so the lowest sample may not be the best. decode() still judges each sample "
            "exactly, and solve() keeps coefficients small",
            PrecisionWarning,
        )
