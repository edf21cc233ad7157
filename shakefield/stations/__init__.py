"""Station recordings: file formats, observation columns, deduplication and validation."""
