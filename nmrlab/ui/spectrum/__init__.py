"""Drawing a spectrum, for windows and for still pictures."""
