"""Encodings, the semi-integer and penalties on a sum. Nothing here knows a `Problem`."""
