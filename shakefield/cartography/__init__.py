"""Map content that both front ends render: extent, page layout, colour scales, labels and the basemap."""
