"""Check that every provider URL is reachable and serves the expected data."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...messages import Message
from ...storage.cache import DownloadCache
from ...type_aliases import Array
from ..backend import Backend
from . import jshis_basins, jshis_vs30, primary_mesh, usgs_basins, usgs_vs30_chunks
from .datasets import JSHIS_BASINS, JSHIS_VS30, ProviderDataset, SampledValues
from .fetcher import Fetcher, ProviderDownloadError, build_format_error
from .online import create_fetcher
from .usgs_vs30 import UsgsVs30Sampler

_SEATTLE = (-122.33, 47.61)
_TOKYO_STATION = (139.7671, 35.6812)


class UrlCheckResult(NamedTuple):
    """The outcome of checking one URL. `detail` gives a sample value or the cause of failure."""

    url: str
    is_ok: bool
    detail: Message


def check_provider_urls(backend: Backend) -> Iterator[UrlCheckResult]:
    """Yield a result for each provider URL, using the network and raster reader in `readers`.

    This downloads a few MB for fixed locations into a temporary cache, and only the start of a large file.
    """
    with tempfile.TemporaryDirectory(prefix="shakefield-") as cache_directory:
        fetcher = create_fetcher(backend, DownloadCache(cache_directory))
        probes: dict[str, Callable[[Fetcher], Message]] = {
            usgs_vs30_chunks.MOSAIC_URL: _probe_usgs_vs30,
            usgs_basins.ARCHIVE.url: _probe_usgs_basins,
            jshis_vs30.build_square_archive(primary_mesh.TOKYO_CODE).url: _probe_jshis_vs30,
            jshis_vs30.NATIONWIDE_ARCHIVE.url: partial(
                _probe_zip_signature, JSHIS_VS30, jshis_vs30.NATIONWIDE_ARCHIVE.url
            ),
            jshis_basins.VELOCITY_ARCHIVE.url: _probe_jshis_velocities,
            jshis_basins.DEPTH_ARCHIVE.url: partial(_probe_zip_signature, JSHIS_BASINS, jshis_basins.DEPTH_ARCHIVE.url),
        }
        for url, probe in probes.items():
            resolved_url = fetcher.downloader.resolve_url(url)
            try:
                with fetcher.wrap_download_errors(url):
                    result = UrlCheckResult(resolved_url, True, probe(fetcher))
            except ProviderDownloadError as error:
                result = UrlCheckResult(resolved_url, False, error.reason)
            except InputError as error:
                result = UrlCheckResult(resolved_url, False, error.message)
            yield result


def _sample_location(sample: Callable[[Array, Array], SampledValues], location: tuple[float, float]) -> float:
    value = float(sample(np.array(location[:1]), np.array(location[1:])).values[0])
    if np.isnan(value):
        raise build_format_error()
    return value


def _probe_usgs_vs30(fetcher: Fetcher) -> Message:
    return Message(
        "Vs30 in Seattle is {vs30:.0f} m/s.", vs30=_sample_location(UsgsVs30Sampler(fetcher).sample, _SEATTLE)
    )


def _probe_usgs_basins(fetcher: Fetcher) -> Message:
    depth = _sample_location(partial(usgs_basins.UsgsBasinSampler(fetcher).sample, "z2p5"), _SEATTLE)
    return Message("Z2.5 in Seattle is {depth:.1f} km.", depth=depth)


def _probe_jshis_vs30(fetcher: Fetcher) -> Message:
    vs30 = _sample_location(jshis_vs30.JshisVs30Sampler(fetcher).sample, _TOKYO_STATION)
    return Message("Vs30 at Tokyo Station is {vs30:.0f} m/s.", vs30=vs30)


def _probe_jshis_velocities(fetcher: Fetcher) -> Message:
    namespace = fetcher.cache.get_namespace(jshis_basins.CACHE_NAMESPACE)
    with namespace.lock_for_writing():
        velocities = jshis_basins.download_velocities(fetcher, namespace)
    return Message("It lists {count} layers.", count=len(velocities))


def _probe_zip_signature(dataset: ProviderDataset, url: str, fetcher: Fetcher) -> Message:
    fetcher.validate_zip_signature(dataset, url)
    return Message("It begins as a ZIP archive does. The rest was not downloaded.")
