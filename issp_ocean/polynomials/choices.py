"""The names of the encodings and the range penalties that the model builders accept.

The command line's help lists them, so this module must stay quick to import.
"""

ENCODING_NAMES = ("binary", "unary", "one_hot", "domain_wall", "bounded")
PRICED = "priced"
RANGE_PENALTIES = ("square", "unbalanced", "slack", PRICED)
