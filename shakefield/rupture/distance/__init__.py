"""Site-to-rupture distances.

Entry point      calculator.py
Rrup and Rjb     mesh.py and primitives.py (the mesh); site_cells.py, candidates.py and search.py (the search)
Rx and Ry0       gc2.py
Distant sites    level_of_detail.py and gc2_sums.py, which approximate a finely digitised trace
"""
