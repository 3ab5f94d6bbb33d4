"""From the samples of any of a problem's models back to exact values."""
