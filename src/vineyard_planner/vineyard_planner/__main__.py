import sys

from vineyard_planner.cli.main import main

sys.exit(main())
