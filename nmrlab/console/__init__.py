"""The `nmrlab` shell command, the IPython console and MATLAB command syntax."""
