"""A loopback HTTP server that mirrors the data providers, and builders of synthetic files in their formats.

It uses only the standard library, so that the tests inside QGIS can import it.
"""

import hashlib
import io
import json
import re
import socket
import threading
import zipfile
from collections import namedtuple
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

_RESERVED_SOCKET = socket.socket()  # bound but not listening, so it refuses connections
_RESERVED_SOCKET.bind(("127.0.0.1", 0))
# For every test that has not started a mirror.
UNREACHABLE_URL = f"http://127.0.0.1:{_RESERVED_SOCKET.getsockname()[1]}"

USGS_VS30_URL = (
    "https://prod-is-usgs-sb-prod-publish.s3.amazonaws.com/67be4ac3d34e8876fcbfbd89/vs30_mosaic_median_30c.tif"
)
USGS_BASINS_URL = "https://code.usgs.gov/api/v4/projects/6063/repository/archive.zip?sha=6.1.3&path=site-data"
_JSHIS_BASE_URL = "https://www.j-shis.bosai.go.jp/map/JSHIS2/data"
JSHIS_NATIONAL_URL = f"{_JSHIS_BASE_URL}/Z/V4/JAPAN/AMP/Z-V4-JAPAN-AMP-VS400_M250.zip"
JSHIS_DEEP_LAYERS_URL = f"{_JSHIS_BASE_URL}/D/V4/STRUCT_DEEP/D-V4-STRUCT_DEEP-LYRD.zip"
JSHIS_DEEP_VELOCITIES_URL = f"{_JSHIS_BASE_URL}/D/V4/STRUCT_DEEP/D-V4-STRUCT_DEEP-PYS.zip"


def build_jshis_mesh_url(code):
    """Return the URL of J-SHIS's Vs30 file for the primary mesh `code`."""
    return f"{_JSHIS_BASE_URL}/Z/V4/JAPAN/AMP/VS400_M250/Z-V4-JAPAN-AMP-VS400_M250-{code}.zip"


Request = namedtuple("Request", "address range agent")
_SIGN_IN_PAGE = b"<!DOCTYPE html><html><body>Please sign in.</body></html>"


class Mirror:
    """Serves files under their providers' URLs, with range requests and ETags. Any other URL returns 404."""

    def __init__(self):
        self.files = {}
        self.requests = []
        self.shutdown_event = threading.Event()
        self._faults = {}
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.mirror = self
        self._server.handle_error = lambda *_: None  # tests close connections deliberately
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown_event.set()
        self._server.shutdown()
        self._server.server_close()

    def add_file(self, url, content):
        """Serve `content` at `url`."""
        self.files[url] = content

    def inject_fault(self, url, fault, times=1000, after=0):
        """Respond to `url` with `fault` for `times` requests, following `after` normal responses.

        `fault` is an HTTP status, ("redirect", location), a function that alters the body but not the ETag, or one of:
        silence (no response), stall (in the body), slow (a byte every 0.15 s), cut (truncated body), html, disguised
        (HTML with a binary content type), whole (ignores the range), shifted (wrong range), garbled, endless, loop
        (redirects to itself).
        """
        self._faults[url] = [None] * after + [fault] * times

    def clear_faults(self):
        """Remove all pending faults."""
        self._faults.clear()

    def pop_fault(self, url):
        """Remove and return the next fault for `url`, or return None."""
        faults = self._faults.get(url)
        return faults.pop(0) if faults else None

    def get_requested_urls(self):
        """Return the URL of each request so far, in order."""
        return [request.address for request in self.requests]


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        mirror = self.server.mirror
        url = "https:/" + self.path
        mirror.requests.append(Request(url, self.headers["Range"], self.headers["User-Agent"]))
        fault = mirror.pop_fault(url)
        if fault == "silence":
            mirror.shutdown_event.wait(20)
        elif isinstance(fault, int):
            self._send_full_response(fault, {"Content-Type": "text/html"}, _SIGN_IN_PAGE)
        elif isinstance(fault, tuple):
            self._send_full_response(302, {"Location": fault[1]}, b"")
        elif fault == "loop":
            self._send_full_response(302, {"Location": self.path}, b"")
        elif fault == "html":
            self._send_full_response(200, {"Content-Type": "text/html; charset=utf-8"}, _SIGN_IN_PAGE)
        elif fault == "endless":
            self._send_status_and_headers(200, {})
            while not mirror.shutdown_event.is_set():
                self.wfile.write(bytes(1 << 20))
        elif url not in mirror.files:
            self._send_full_response(404, {"Content-Type": "text/html"}, _SIGN_IN_PAGE)
        else:
            self._send_file(_SIGN_IN_PAGE if fault == "disguised" else mirror.files[url], fault)

    def _send_file(self, content, fault):
        status = 200
        headers = {"Content-Type": "application/octet-stream", "ETag": f'"{hashlib.sha256(content).hexdigest()[:32]}"'}
        range_match = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"] or "")
        if range_match and fault != "whole":
            first = int(range_match[1]) + (1 if fault == "shifted" else 0)
            last = min(int(range_match[2]), len(content) - 1)
            if first > last:
                self._send_full_response(416, {"Content-Range": f"bytes */{len(content)}"}, b"")
                return
            status = 206
            headers["Content-Range"] = f"bytes {first}-{last}/{len(content)}"
            content = content[first : last + 1]
        if callable(fault):
            content = fault(content)
        if fault == "garbled":
            content = content[:4] + content[4:][::-1]
        self._send_status_and_headers(status, {**headers, "Content-Length": len(content)})
        while fault == "slow" and content and not self.server.mirror.shutdown_event.wait(0.15):
            self.wfile.write(content[:1])
            content = content[1:]
        self.wfile.write(content[: len(content) // 2] if fault in ("cut", "stall") else content)
        if fault == "stall":
            self.server.mirror.shutdown_event.wait(20)

    def _send_status_and_headers(self, status, headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()

    def _send_full_response(self, status, headers, body):
        self._send_status_and_headers(status, {**headers, "Content-Length": len(body)})
        self.wfile.write(body)


def build_zip_bytes(members):
    """Return a ZIP archive of `members`, which maps names to contents."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def compute_mesh_code(lon, lat):
    """Return the JIS X 0410 code of the 250 m cell that contains (`lon`, `lat`)."""
    row, column = int(480 * lat + 1e-9), int(320 * (lon - 100) + 1e-9)
    digits = f"{row // 320}{column // 320}{row % 320 // 40}{column % 320 // 40}{row % 40 // 4}{column % 40 // 4}"
    return f"{digits}{1 + row % 4 // 2 * 2 + column % 4 // 2}{1 + row % 2 * 2 + column % 2}"


def build_jshis_zip(vs30_by_code):
    """Return a J-SHIS surface Vs30 archive. A Vs30 of 0 denotes coastal water."""
    rows = "".join(f"{code},{11 if vs30 else 0},{vs30:.1f},   1.2865,-,0\r\n" for code, vs30 in vs30_by_code.items())
    return build_zip_bytes(
        {"Z-V4/Z-V4-JAPAN-AMP.csv": f"#\r\n# VER. = 1.0\r\n# CODE, JCODE, AVS, ARV, AVS_EB, AVS_REF\r\n{rows}"}
    )


def build_basins_zip(tables, spacing=0.01):
    """Return a USGS site-data archive. `tables` maps each basin's name to its CSV text."""
    geojson = json.dumps({"type": "Feature", "properties": {"spacing": spacing}, "geometry": None})
    members = {}
    for name, text in tables.items():
        members[f"nshm-conus-6.1.3-site-data/site-data/basin/{name}.csv"] = text
        members[f"nshm-conus-6.1.3-site-data/site-data/basin/{name}.geojson"] = geojson
    return build_zip_bytes(members)
