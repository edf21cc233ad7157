"""Context managers for GDAL calls that leave its global settings unchanged."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from osgeo import gdal

from ..shakefield.errors import InputError
from ..shakefield.messages import Message

HAS_AUTODETECT_JSON_OPTION = int(gdal.VersionInfo()) >= 3_08_00_00  # the GeoJSON driver's AUTODETECT_JSON_STRINGS


@contextmanager
def translate_gdal_errors(failure_message: Message) -> Iterator[None]:
    """Raise InputError, prefixed with `failure_message`, if GDAL reports an error within the block."""
    # From GDAL 3.7, exceptions can be enabled per thread, and GDAL warns if no mode is set.
    with gdal.ExceptionMgr() if hasattr(gdal, "ExceptionMgr") else nullcontext():
        gdal.ErrorReset()
        try:
            yield
        except RuntimeError as error:
            raise InputError("{failure}: {cause}", failure=failure_message, cause=str(error)) from None
        if gdal.GetLastErrorType() >= gdal.CE_Failure:
            raise InputError("{failure}: {cause}", failure=failure_message, cause=gdal.GetLastErrorMsg())


@contextmanager
def set_gdal_options(**options: str) -> Iterator[None]:
    """Set GDAL configuration `options` for the current thread until the block exits."""
    for option, value in options.items():
        gdal.SetThreadLocalConfigOption(option, value)
    try:
        yield
    finally:
        for option in options:
            gdal.SetThreadLocalConfigOption(option, None)
