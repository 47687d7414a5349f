"""Work on all experiments of a set."""
