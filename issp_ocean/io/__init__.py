"""Write and read this package's own files, which every later release will also read."""
