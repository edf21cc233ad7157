"""Run OpenQuake's scenario_damage on job.ini, in its own environment, and print its time and damage counts."""

from __future__ import annotations

import json
import os
import sys
import time
from typing import Any


def _block_external_hosts(event: str, arguments: tuple[Any, ...]) -> None:
    """Raise OSError on any connection beyond loopback. This audit hook blocks the engine's version check."""
    if event == "socket.connect" and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    if host not in ("127.0.0.1", "::1", "localhost"):
        raise OSError(f"The benchmark may not contact {host}.")


def scenario_damage() -> dict[str, Any]:
    """Return the time in s, and the mean count and its standard error for each damage state."""
    from openquake.calculators.base import run_calc
    from openquake.commonlib import dbapi
    from openquake.server.db import actions

    os.makedirs("oqdata", exist_ok=True)
    actions.upgrade_db(dbapi.db)
    run_calc("job.ini", number_of_ground_motion_fields="2")  # triggers JIT compilation
    start = time.perf_counter()
    calculation = run_calc("job.ini")
    seconds = time.perf_counter() - start

    events = calculation.datastore.read_df("risk_by_event").filter(regex=r"^dmg_\d")
    counts = events.reindex(range(calculation.oqparam.number_of_ground_motion_fields), fill_value=0)
    return {"seconds": seconds, "counts": counts.mean().tolist(), "errors": counts.sem().tolist()}


if __name__ == "__main__":
    sys.addaudithook(_block_external_hosts)
    # Keep the engine's database and results in the working directory, and use one process.
    os.environ.update(HOME=os.getcwd(), OQ_DATADIR=os.path.abspath("oqdata"), OQ_DISTRIBUTE="no", CI="1")
    os.environ["OQ_DATABASE"] = "127.0.0.1"  # makes the engine open its database directly, without a server
    print(json.dumps(scenario_damage()))
