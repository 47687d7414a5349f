"""`python -m nmrlab` is the `nmrlab` command."""

import sys

from nmrlab.console.cli import main

sys.exit(main())
