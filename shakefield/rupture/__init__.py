"""Ruptures: their geometry, distances, scaling and file formats.

Data model       model.py, description.py, tectonic_type.py, samples.py, sample_notes.py
Construction     segment.py, builders.py (from dimensions), rings.py (polygons), slip_model.py
Validation       limits.py, validation.py, segment_gaps.py
Measurement      surface_summary.py (size and orientation), distance/ (Rrup, Rjb, Rx and Ry0)
File formats     formats/. Register a new format in formats/registry.py
"""
