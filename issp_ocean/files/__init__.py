"""Reading the files that people have, and writing files that later releases will read."""
