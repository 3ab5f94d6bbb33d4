"""Integers encoded as bits, and penalties that limit a sum. Nothing here knows a `Problem`."""
