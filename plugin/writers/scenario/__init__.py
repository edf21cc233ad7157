"""Writers of the layers of a scenario map."""
