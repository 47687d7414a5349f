"""The steps of in vivo spectroscopy."""
