"""Names and limits that the builders share. The command line's help needs this, so it is light."""

ENCODING_NAMES = ("binary", "unary", "one_hot", "domain_wall", "bounded")
PRICED = "priced"
RANGE_PENALTIES = ("square", "unbalanced", "slack", PRICED)
# Either limit is about 1 GB: a polynomial holds each term as Python objects.
MAX_TERMS = 20_000_000
MAX_HUBO_TERMS = 2_000_000
