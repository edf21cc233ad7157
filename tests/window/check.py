"""Run the tutorial in the QGIS GUI under Xvfb, and save screenshots.

    python tests/window/check.py PREFIX FOLDER [--named | --reruns]

PREFIX is /usr or a conda environment. steps.py runs the scenario, waits a minute, runs it again, cancels a third run
and saves the project, which a second QGIS then opens. With --named, the outputs go to a directory. With --reruns, it
instead reruns into one directory after a changed option, an unsaved edit and a saved edit.
"""

import argparse
import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
import publishers
from mirror import Mirror
from qgis_runner import QgisRunner

QGIS_SETTINGS_INI = "[PythonPlugins]\nshakefield=true\nprocessing=true\n[fonts]\ndownloadMissingFonts=false\n"


def run_gui_session(qgis, session, screenshot_directory, **variables):
    """Start the QGIS GUI, and run the `session` of steps.py in it, with `variables` added to the environment."""
    settings_path = qgis.plugin_directory.parents[1] / "QGIS" / "QGIS3.ini"
    if session != "reopen":
        settings_path.parent.mkdir(exist_ok=True)
        settings_path.write_text(QGIS_SETTINGS_INI)
    environment = {**qgis.build_environment(), "QT_QPA_PLATFORM": "xcb", "PICTURES": str(screenshot_directory)}
    environment.update(variables, SESSION=session)
    command = ["xvfb-run", "-a", "-s", "-screen 0 1400x1000x24", "qgis", "--nologo", "--noversioncheck"]
    command += ["--code", str(Path(__file__).resolve().with_name("steps.py"))]
    subprocess.run(command, cwd=qgis.directory, env=environment, check=True, timeout=900)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", type=Path)
    parser.add_argument("folder", type=Path, help="where the screenshots go")
    parser.add_argument("--named", action="store_true")
    parser.add_argument("--reruns", action="store_true")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)

    qgis = QgisRunner(arguments.prefix)
    try:
        with Mirror() as mirror:  # the dialog defaults to the published maps
            publishers.populate_mirror(mirror)
            variables = {"SHAKEFIELD_MIRROR": mirror.url, "NAMED": "yes" if arguments.named else ""}
            for session in ("reruns",) if arguments.reruns else ("work", "reopen"):
                run_gui_session(qgis, session, arguments.folder.resolve(), **variables)
    finally:
        qgis.cleanup()


if __name__ == "__main__":
    main()
