"""MATLAB at the console: its notation, the Python spelling of it, its everyday names, and .m scripts."""
