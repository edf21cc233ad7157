"""`predict` depends only on NumPy."""

import subprocess
import sys

from helpers import ROOT


def test_predict_imports_only_numpy():
    script = (
        "import sys, shakefield as sf;"
        "sf.predict('sea99', 'PGA', kind='crustal', magnitude=6.5, rjb=10, vs30=620);"
        "print(*sys.modules)"
    )
    imported_modules = set(subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split())
    assert "numpy" in imported_modules
    assert not imported_modules & {"pandas", "pyproj", "shapely", "rasterio", "pyarrow", "matplotlib", "click"}
