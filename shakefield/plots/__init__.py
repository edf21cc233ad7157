"""Analysis results with their tables and plots. matplotlib is imported on first use."""
