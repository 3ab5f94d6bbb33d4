"""Convert between the samples of a problem's models and the exact values of its intervals."""
