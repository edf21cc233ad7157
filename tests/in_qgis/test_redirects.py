"""Redirects and cancellation in QGIS's network manager, against loopback servers."""

import time

import mirror
import pytest
from qgis.core import QgsProcessingFeedback
from shakefield.plugin.readers.network import create_network
from shakefield.shakefield.cancellation import Cancelled, enable_cancellation
from shakefield.shakefield.storage import http

URL = "https://provider/file"


@pytest.fixture
def server():
    with mirror.Mirror() as server:
        server.add_file("https://provider/moved", b"0123456789")
        yield server


@pytest.fixture
def downloader(server, monkeypatch):
    monkeypatch.setattr(http, "RETRY_DELAYS", ())
    return http.Downloader(create_network(QgsProcessingFeedback()), server.url)


def test_same_origin_redirect_keeps_range(server, downloader):
    server.inject_fault(URL, ("redirect", "moved"))
    assert downloader.fetch_range(URL, 2, 5).data == b"234"


@pytest.mark.parametrize("scheme", ["ftp", "https", "file"])
def test_redirect_to_other_scheme_is_rejected(server, downloader, tmp_path, scheme):
    location = (tmp_path / "file").as_uri() if scheme == "file" else server.url.replace("http", scheme)
    server.inject_fault(URL, ("redirect", location))
    with pytest.raises(http.CrossOriginRedirectError):
        downloader.fetch_range(URL, 0, 1)


def test_404_after_redirect_is_not_a_missing_file(server, downloader):
    with pytest.raises(http.NotFoundError):
        downloader.fetch_range(URL, 0, 1)
    server.inject_fault(URL, ("redirect", "missing"))
    with pytest.raises(http.DownloadError, match="404") as error:
        downloader.fetch_range(URL, 0, 1)
    assert not isinstance(error.value, http.NotFoundError)


@pytest.mark.parametrize("fault", ["silence", "stall"])
def test_timeout_applies_after_redirect(server, downloader, monkeypatch, fault):
    monkeypatch.setattr(http, "TIMEOUT_SECONDS", 0.4)
    server.inject_fault(URL, ("redirect", "moved"))
    server.inject_fault("https://provider/moved", fault)
    deadline = time.monotonic() + 15  # before QGIS's own timeout of 60 s
    with (
        enable_cancellation(lambda: time.monotonic() > deadline),
        pytest.raises(http.ConnectionFailedError, match="timed out"),
    ):
        downloader.fetch_range(URL, 0, 10)


def test_cancellation_applies_after_redirect(server, downloader):
    server.inject_fault(URL, ("redirect", "moved"))
    server.inject_fault("https://provider/moved", "silence")
    with enable_cancellation(lambda: len(server.requests) >= 2), pytest.raises(Cancelled):
        downloader.fetch_range(URL, 0, 10)


def test_timeout_restarts_when_data_arrives(server, downloader, monkeypatch):
    monkeypatch.setattr(http, "TIMEOUT_SECONDS", 1)
    server.inject_fault("https://provider/moved", "slow")
    assert downloader.fetch_range("https://provider/moved", 0, 10).data == b"0123456789"
