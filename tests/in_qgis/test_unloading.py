"""Unloading removes every plugin module, so that none is stale after an upgrade."""

import sys
from unittest.mock import patch

import qgis.utils


def list_plugin_modules():
    return [name for name in sys.modules if name.startswith("shakefield.")]


def test_unloading_removes_every_module(plugin, monkeypatch):
    monkeypatch.setattr(qgis.utils, "available_plugins", ["shakefield"])
    monkeypatch.setattr(qgis.utils, "active_plugins", ["shakefield"])
    monkeypatch.setattr(qgis.utils, "plugins", {"shakefield": plugin})
    assert len(list_plugin_modules()) > 100
    with patch.dict(sys.modules):  # restores the modules on exit
        assert qgis.utils.unloadPlugin("shakefield")
        assert list_plugin_modules() == []
    plugin.initProcessing()
    plugin.register_widget_factory()
