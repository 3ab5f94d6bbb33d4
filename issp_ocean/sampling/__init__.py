"""What the search needs to know about a sampler, so that any Ocean sampler works with no glue."""
