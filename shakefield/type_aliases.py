"""Type aliases shared by all packages."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
FloatOrArray = Any  # NumPy treats floats and arrays alike, but its type stubs do not
ColumnName = Hashable  # usually a str, but pandas allows any hashable label
ColumnReader = Callable[[ColumnName], Any]  # returns a column's values as a list or an array
# The backend's CRS object: anything that pyproj accepts, or QGIS's CRS class. The core can import neither, and only
# tests whether a CRS was provided.
BackendCrs = Any
PathLike = str | os.PathLike[str]
