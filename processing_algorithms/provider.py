"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider, QgsVectorFileWriter
from qgis.PyQt.QtGui import QIcon

from ..plugin.algorithm import ICON_PATH, load_plugin_icon
from ..plugin.writers.sinks import VECTOR_OUTPUT_EXTENSIONS
from ..shakefield.version import __version__
from .boreholes import BoreholesAlgorithm
from .curves import CurvesAlgorithm
from .damage import DamageAlgorithm
from .distances import DistancesAlgorithm
from .gregor_rupture import GregorRuptureAlgorithm
from .ground import GroundAlgorithm
from .import_rupture import ImportRuptureAlgorithm
from .import_sites import ImportSitesAlgorithm
from .plane_rupture import PlaneRuptureAlgorithm
from .random_effects import RandomEffectsAlgorithm
from .raster import RasterAlgorithm
from .residuals import ResidualsAlgorithm
from .sample_rupture import SampleRuptureAlgorithm
from .sample_sites import SampleSitesAlgorithm
from .scenario import ScenarioAlgorithm
from .simulate import SimulateAlgorithm
from .sites import SitesAlgorithm
from .spectra import SpectraAlgorithm
from .strongest import StrongestAlgorithm
from .trace_rupture import TraceRuptureAlgorithm

ALGORITHMS = (
    ScenarioAlgorithm,
    SampleRuptureAlgorithm,
    ImportRuptureAlgorithm,
    PlaneRuptureAlgorithm,
    TraceRuptureAlgorithm,
    GregorRuptureAlgorithm,
    SampleSitesAlgorithm,
    ImportSitesAlgorithm,
    BoreholesAlgorithm,
    GroundAlgorithm,
    SitesAlgorithm,
    DamageAlgorithm,
    RasterAlgorithm,
    DistancesAlgorithm,
    StrongestAlgorithm,
    SimulateAlgorithm,
    SpectraAlgorithm,
    CurvesAlgorithm,
    ResidualsAlgorithm,
    RandomEffectsAlgorithm,
)


class ShakefieldProvider(QgsProcessingProvider):
    """Registers the algorithms and their supported output formats with Processing."""

    def id(self) -> str:
        return "shakefield"

    def name(self) -> str:
        return "Shakefield"

    def versionInfo(self) -> str:
        return __version__

    def icon(self) -> QIcon:
        return load_plugin_icon()

    def svgIconPath(self) -> str:
        return ICON_PATH

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        return [("GTiff", extension) for extension in self.supportedOutputRasterLayerExtensions()]  # for QGIS 4

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return [name for name in VECTOR_OUTPUT_EXTENSIONS if name in QgsVectorFileWriter.supportedFormatExtensions()]

    def loadAlgorithms(self) -> None:
        for algorithm_class in ALGORITHMS:
            self.addAlgorithm(algorithm_class())
