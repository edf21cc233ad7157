"""The public `Rupture` class, with its constructors, reader and writer."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TypeAlias

from ..errors import InputError
from ..geopandas_io.readers.ruptures import read_features
from ..geopandas_io.writers.ruptures import write_rupture
from ..messages import Message
from ..options import build_option_group
from ..rupture import builders, segment
from ..rupture.description import describe_rupture
from ..rupture.formats.loader import read_rupture
from ..rupture.formats.parsed_rupture import RuptureOptions
from ..rupture.model import RuptureModel, build_gregor_rupture, build_planar_rupture, build_rupture
from ..rupture.samples import load_sample
from ..type_aliases import Array, PathLike

if TYPE_CHECKING:  # pyproj is slow to import
    from ..geopandas_io.crs import CrsLike

Points: TypeAlias = Iterable[Sequence[float]] | Array


class Rupture:
    """An earthquake: its magnitude, tectonic type, hypocentre and rupture surface.

    Create one with a class method; it is immutable. Lengths and depths are in km, and angles in degrees.

    The tectonic type, `kind`, is ``"interface"``, ``"slab"`` or ``"crustal"``. The constructors also accept
    ``"auto"``, which selects one of the first two by the rule of Atkinson and Boore (2003) and reports its choice.
    """

    _earthquake: RuptureModel

    def __init__(self, _earthquake: RuptureModel) -> None:
        object.__setattr__(self, "_earthquake", _earthquake)  # bypasses __setattr__

    def __setattr__(self, name: str, value: object) -> None:
        message = Message("A Rupture cannot be changed. Make a new one with the {name} you want.", name=name)
        raise AttributeError(message.translate())

    @classmethod
    def point(
        cls, lon: float, lat: float, depth: float, *, magnitude: float, kind: str, rake: float | None = None
    ) -> Rupture:
        """Create a point source, for which Rrup and Rjb are the hypocentral and epicentral distances.

        Parameters
        ----------
        lon, lat, depth : float
            The hypocentre, in degrees and km.
        magnitude : float
            The moment magnitude.
        kind : {"interface", "slab", "crustal", "auto"}
            The tectonic type.
        rake : float, optional
            The rake in degrees.

        Returns
        -------
        Rupture
        """
        return cls(build_rupture((), magnitude, kind, rake, (lon, lat, depth)))

    @classmethod
    def plane(
        cls,
        lon: float,
        lat: float,
        depth: float,
        *,
        strike: float,
        dip: float,
        magnitude: float,
        kind: str,
        length: float | None = None,
        width: float | None = None,
        rake: float | None = None,
    ) -> Rupture:
        """Create a rectangular rupture centred on the hypocentre.

        A plane that would extend above the ground surface is shifted down dip.

        Parameters
        ----------
        lon, lat, depth : float
            The hypocentre, in degrees and km.
        strike, dip : float
            The orientation in degrees. The plane dips to the right of `strike`.
        magnitude : float
            The moment magnitude.
        kind : {"interface", "slab", "crustal", "auto"}
            The tectonic type.
        length, width : float, optional
            The size along strike and down dip, in km. By default, it is scaled from `magnitude`.
        rake : float, optional
            The rake in degrees.

        Returns
        -------
        Rupture

        Examples
        --------
        >>> rupture = Rupture.plane(135, 34.6, 12, strike=50, dip=80, magnitude=7, kind="crustal")
        >>> round(rupture.length), round(rupture.width), round(rupture.dip_direction)
        (49, 17, 140)
        """
        return cls(build_planar_rupture((lon, lat, depth), strike, dip, magnitude, kind, length, width, rake))

    @classmethod
    def from_trace(
        cls,
        points: Points,
        *,
        top: float,
        dip: float,
        width: float,
        magnitude: float,
        kind: str,
        dip_direction: float | str | None = None,
        rake: float | None = None,
        hypocentre: Sequence[float] | None = None,
    ) -> Rupture:
        """Create a rupture that extends down dip from a fault trace.

        Parameters
        ----------
        points : iterable of (lon, lat)
            The top edge, in degrees.
        top : float
            The depth of the top edge in km.
        dip : float
            The dip in degrees.
        width : float
            The down-dip width in km.
        magnitude : float
            The moment magnitude.
        kind : {"interface", "slab", "crustal", "auto"}
            The tectonic type.
        dip_direction : float or str, optional
            An azimuth, a compass point, or ``"right"`` or ``"left"`` of the trace as drawn. It is required unless
            `dip` is 90.
        rake : float, optional
            The rake in degrees.
        hypocentre : (lon, lat, depth), optional
            The hypocentre, in degrees and km.

        Returns
        -------
        Rupture
            The rupture. Its ``dip_direction`` attribute is the direction that was used.
        """
        surface = builders.build_from_trace(points, top, dip, width, dip_direction)
        return cls(build_rupture([surface], magnitude, kind, rake, hypocentre))

    @classmethod
    def from_edges(
        cls,
        top: Points,
        bottom: Points,
        *,
        magnitude: float,
        kind: str,
        hypocentre: Sequence[float] | None = None,
        rake: float | None = None,
    ) -> Rupture:
        """Create a rupture from the ruled surface between two edges.

        Parameters
        ----------
        top, bottom : iterable of (lon, lat, depth)
            The upper and lower edges, in degrees and km.
        magnitude : float
            The moment magnitude.
        kind : {"interface", "slab", "crustal", "auto"}
            The tectonic type.
        hypocentre : (lon, lat, depth), optional
            The hypocentre, in degrees and km.
        rake : float, optional
            The rake in degrees.

        Returns
        -------
        Rupture
        """
        return cls(build_rupture([segment.build_segment(top, bottom)], magnitude, kind, rake, hypocentre))

    @classmethod
    def gregor02(cls, magnitude: float, lon: float, lat: float, strike: float = 0) -> Rupture:
        """Create the Cascadia plane of Gregor et al. (2002).

        Parameters
        ----------
        magnitude : float
            The moment magnitude, from 8 to 9.
        lon, lat : float
            The midpoint of the top edge, in degrees.
        strike : float, default 0
            The strike in degrees.

        Returns
        -------
        Rupture
        """
        return cls(build_gregor_rupture(magnitude, lon, lat, strike))

    @classmethod
    def sample(cls, name: str) -> Rupture:
        """Load a bundled sample scenario.

        Parameters
        ----------
        name : str
            Its name, such as ``"cascadia-usgs-m9.3"``. The error for an unknown name lists the valid ones.

        Returns
        -------
        Rupture
        """
        return cls(load_sample(name).to_rupture(RuptureOptions()))

    @classmethod
    def read(
        cls,
        path: PathLike,
        kind: str | None = None,
        magnitude: float | None = None,
        rake: float | None = None,
        hypocentre: Sequence[float] | None = None,
        *,
        event: PathLike | None = None,
        axis_order: str | None = None,
        layer: str | None = None,
        crs: CrsLike | None = None,
        top: float | None = None,
        dip: float | None = None,
        width: float | None = None,
        dip_direction: float | str | None = None,
        fault: str | None = None,
        trim: bool = True,
    ) -> Rupture:
        """Read a rupture from a Shakefield, ShakeMap or OpenQuake file, a slip model, or a GIS layer.

        Parameters
        ----------
        path : path-like
            The file.
        kind, magnitude, rake, hypocentre : optional
            Values that complete or override the file's, as in `from_trace`.
        event : path-like, optional
            For a ShakeMap fault text file, its ``event.xml``.
        axis_order : {"lat-lon", "lon-lat"}, optional
            For a ShakeMap fault text file, the order of its columns.
        layer : str, optional
            For a GIS file, the layer to read.
        crs : CRS-like, optional
            For a GIS file that records no CRS, its CRS.
        top, dip, width, dip_direction : optional
            For a line layer, as in `from_trace`.
        fault : str, optional
            For a file of many faults, the name of one, or an attribute and its value, as in ``"id=12"``.
        trim : bool, default True
            For a slip model, whether to remove the edges that have negligible slip.

        Returns
        -------
        Rupture
        """
        return cls(read_rupture(path, build_option_group(RuptureOptions, locals()), read_features))

    def write(self, path: PathLike) -> None:
        """Write the rupture to a file.

        Parameters
        ----------
        path : path-like
            A GeoJSON (``.geojson``, ``.json``), GeoPackage, Shapefile or GeoParquet file.
        """
        write_rupture(self._earthquake, path)

    @property
    def magnitude(self) -> float:
        """The moment magnitude."""
        return self._earthquake.magnitude

    @property
    def kind(self) -> str:
        """The tectonic type: ``"interface"``, ``"slab"`` or ``"crustal"``."""
        return self._earthquake.tectonic_type

    @property
    def rake(self) -> float | None:
        """The rake in degrees, or None if it is unknown."""
        return self._earthquake.rake

    @property
    def hypocentre(self) -> tuple[float, ...] | None:
        """The hypocentre's longitude, latitude and depth in km, or None if it is unknown."""
        return self._earthquake.hypocentre

    @property
    def name(self) -> str:
        """The rupture's name, which may be empty."""
        return self._earthquake.name

    @property
    def relation(self) -> str:
        """The GMM or logic tree that ``"recommended"`` selects for this rupture; empty if it specifies none."""
        return self._earthquake.preferred_gmm

    @property
    def length(self) -> float | None:
        """The length along strike in km, or None for a point source."""
        return self._get_surface_attribute("length")

    @property
    def width(self) -> float | None:
        """The mean down-dip width in km, or None for a point source."""
        return self._get_surface_attribute("width")

    @property
    def strike(self) -> float | None:
        """The mean strike in degrees clockwise from north, or None for a point source."""
        return self._get_surface_attribute("strike")

    @property
    def dip(self) -> float | None:
        """The mean dip in degrees from horizontal, or None for a point source."""
        return self._get_surface_attribute("dip")

    @property
    def dip_direction(self) -> float | None:
        """The mean dip direction in degrees clockwise from north, or None for a point source."""
        return self._get_surface_attribute("dip_direction")

    def _get_surface_attribute(self, name: str) -> float | None:
        surface_geometry = self._earthquake.surface_summary
        return None if surface_geometry is None else getattr(surface_geometry, name)

    def describe(self) -> str:
        """Summarise the rupture.

        Returns
        -------
        str
            A few lines on its tectonic type, size, orientation and depths.
        """
        return describe_rupture(self._earthquake)

    def __repr__(self) -> str:
        return f"<Rupture: {'; '.join(self.describe().splitlines())}>"


def unwrap_rupture(rupture: object) -> RuptureModel:
    """Return the `RuptureModel` inside `rupture`. Raise InputError if it is not a `Rupture`."""
    if not isinstance(rupture, Rupture):
        raise InputError(
            "`rupture` must be a Rupture, not {type}. Make one with Rupture.read, Rupture.sample or Rupture.plane.",
            type=type(rupture).__name__,
        )
    return rupture._earthquake
