"""The steps that users declare with @step."""
