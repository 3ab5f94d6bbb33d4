"""From a builder's options to the energy of its model."""

from issp_ocean.models.encodings import check_encoding
from issp_ocean.models.energy import Energy
from issp_ocean.models.exact_weights import exact_energy
from issp_ocean.models.options import PRICED, Options
from issp_ocean.models.priced import priced_energy
from issp_ocean.models.semi_integer import encode
from issp_ocean.models.size import check_size, size_of
from issp_ocean.problem import Problem

_ROLES = {"qubo": "add", "hubo": "value", "quadratized_hubo": "product"}


def energy_of(problem: Problem, formulation: str, options: Options) -> Energy:
    """Check the options and the size, and derive the weights that were not given."""
    advice = "Use solve(), which samples small parts of the problem, build_window or build_cqm"
    if options.encoding != "binary":
        advice += ', try encoding="binary"'
    size = size_of(problem, formulation, options)
    check_size(f"{formulation} model", size, options.term_limit(formulation), advice)
    cap = check_encoding(options.encoding, options.cap)
    integers = encode(problem, options.encoding, cap, options.numbers)
    if options.range_penalty == PRICED:
        return priced_energy(problem, integers, _ROLES[formulation], options)
    return exact_energy(problem, integers, _ROLES[formulation], options)
