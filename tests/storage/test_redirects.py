"""Redirects with requests, against loopback servers."""

import mirror
import pytest

from shakefield.geopandas_io.network import REQUESTS_CLIENT
from shakefield.storage.http import CrossOriginRedirectError, Downloader

URL = mirror.JSHIS_DEEP_LAYERS_URL


def test_range_header_survives_redirect(server):
    server.add_file("https://moved/file", b"0123456789")
    server.inject_fault(URL, ("redirect", "/moved/file"))
    assert Downloader(REQUESTS_CLIENT, server.url).fetch_range(URL, 2, 5).data == b"234"


@pytest.mark.parametrize("location", ["ftp://{host}/file", "https://{host}/file", "file://{path}", "http://[{host}"])
def test_redirect_to_other_scheme_or_malformed_url_is_rejected(server, tmp_path, location):
    location = location.format(host=server.url.removeprefix("http://"), path=tmp_path / "file")
    server.inject_fault(URL, ("redirect", location))
    with pytest.raises(CrossOriginRedirectError) as error:
        Downloader(REQUESTS_CLIENT, server.url).fetch_range(URL, 0, 1)
    assert location in str(error.value.reason)
