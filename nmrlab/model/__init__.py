"""The session, its data sets, their parameters, axes and history."""
