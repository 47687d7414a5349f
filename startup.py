"""Start the nmrlab console from a checkout: `ipython -i startup.py`."""

from IPython import get_ipython

shell = get_ipython()
if shell is None:
    raise SystemExit("This file is for IPython: run `ipython -i startup.py`, or just `nmrlab`.")
shell.run_line_magic("load_ext", "nmrlab")
del shell
