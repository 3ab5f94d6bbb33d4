"""Run the command line for ``python -m issp_ocean``."""

import sys

from issp_ocean.cli.main import main

sys.exit(main())
