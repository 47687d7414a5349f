"""In vivo spectroscopy."""
