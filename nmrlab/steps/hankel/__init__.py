"""The steps that predict or model a FID."""
