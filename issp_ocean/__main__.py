import sys

from issp_ocean.cli.main import main

sys.exit(main())
