"""The sentences of a scenario's page and report, in the current language."""
