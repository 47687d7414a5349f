"""Pure array functions. Each returns a new array and works along the last axis unless told otherwise."""
