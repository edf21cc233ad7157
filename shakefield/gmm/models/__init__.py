"""The published GMMs, one module per paper. Each module lists its variants in `GMMS`."""
