"""Writers of results in every supported file format."""
