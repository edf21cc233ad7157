"""The presentation of a scenario: its layer group, print layout and report."""
