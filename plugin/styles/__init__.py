"""Symbols, renderers and text formats for output layers."""
