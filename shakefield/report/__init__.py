"""The printed page and the HTML report of one earthquake scenario.

`workflow` runs the steps that produce a `ScenarioData` (package `data`). The package `text` turns that into
sentences, and `site_tables` and `damage_tables` into tables. `page_content` selects what fits on the printed
page, and `html` renders the full report from ``templates``. QGIS draws the page in a print layout; Python and
the command use `page_renderer` and `map_renderer`.
"""
