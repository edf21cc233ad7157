"""Custom damage models from OpenQuake fragility files and taxonomy mappings."""
