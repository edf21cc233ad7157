"""Processing parameters, their widgets, and algorithm help."""
