"""Read and write files: this package's own, and the tables that people have.

``documents`` holds problems and solutions, ``job_file`` a job on Leap, and ``model_file`` models
and sample sets. Every later release will also read those. ``tables`` reads a problem from CSV,
Excel or plain JSON. ``json_text`` and ``charset`` serve them all.
"""
