"""Capture the docs' QGIS screenshots: install the ZIP in a new profile, and run the tutorial in the GUI."""

from __future__ import annotations

import os
import subprocess
import tempfile
import zipfile
from pathlib import Path

from build_zip import ROOT, build_zip

if __name__ == "__main__":
    for language in ("en", "ja"):
        with tempfile.TemporaryDirectory() as temporary_directory:
            profile_directory = Path(temporary_directory, "profiles", "default")
            build_zip(Path(temporary_directory, "plugin.zip"))
            zipfile.ZipFile(Path(temporary_directory, "plugin.zip")).extractall(
                profile_directory / "python" / "plugins"
            )
            (profile_directory / "QGIS").mkdir()
            (profile_directory / "QGIS" / "QGIS3.ini").write_text("[PythonPlugins]\nshakefield=true\nprocessing=true\n")
            command = [
                "qgis",
                "--nologo",
                "--noversioncheck",
                "--lang",
                language,
                "--profiles-path",
                temporary_directory,
            ]
            environment = {**os.environ, "PATH": "/usr/bin:/bin", "PICTURED": language}
            environment.pop("PYTHONPATH", None)  # QGIS must import the installed plugin, not the checkout
            environment["CHECKOUT"] = str(ROOT)
            subprocess.run(
                [*command, "--code", str(ROOT / "scripts/tutorial.py")],
                cwd=temporary_directory,
                env=environment,
                check=True,
                timeout=180,
            )
