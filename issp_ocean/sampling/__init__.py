"""Call any Ocean sampler or composite within its limits, and lose no job that was paid for."""
