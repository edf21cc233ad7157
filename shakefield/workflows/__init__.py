"""Workflows on frames, driven by typed option groups, which the public functions and the commands share."""

# The options of `GroundMotionOptions` that only add result columns. A scenario and a simulation do not take them.
EXTRA_COLUMN_OPTIONS = ("percentiles", "exceed", "members")
