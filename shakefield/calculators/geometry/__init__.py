"""Evaluation of sites that are lines, polygons or multipoints."""
