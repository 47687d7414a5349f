"""The methods of in vivo spectroscopy."""
