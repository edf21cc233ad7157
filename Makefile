PYTHON ?= python3
BIN := .venv/bin
RECORDINGS ?= ../shared/real

.PHONY: install demo test test-all lint zip bench docs

install demo test test-all lint zip:
	$(PYTHON) scripts/tasks.py $@

# The peer pins a GDAL that does not install, so it comes without its pins, and then with what it imports.
build/peer/ready: benchmarks/peer-requirements.txt
	$(PYTHON) -m venv build/peer
	build/peer/bin/pip install --quiet -r $<
	build/peer/bin/pip install --quiet --no-deps openquake.engine==3.26.2
	build/peer/bin/python -c 'import openquake.hazardlib'
	touch $@

bench: install build/peer/ready
	$(BIN)/python benchmarks/run.py $(CASES)

# Needs QGIS for the system's Python, Xvfb, pdftoppm, and the reference data.
docs: install
	$(BIN)/python scripts/reference.py
	QT_QPA_PLATFORM=offscreen /usr/bin/python3 scripts/toolbox_reference.py docs/toolbox.md
	xvfb-run -a -s "-screen 0 1400x1000x24" $(BIN)/python scripts/screenshots.py
	$(BIN)/python scripts/scores.py $(RECORDINGS)
	$(BIN)/python scripts/observed_damage.py $(RECORDINGS)
	$(BIN)/python scripts/figures.py $(RECORDINGS)
