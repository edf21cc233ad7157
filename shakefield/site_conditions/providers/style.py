"""The QGIS style of a saved GeoTIFF: Vs30, coloured by the site classes of ASCE 7-22."""

from __future__ import annotations

# The upper limit of each class in m/s, its name and its colour. Soft ground, which shakes hardest, is the darkest.
_CLASSES = (
    (152, "E", "#662506"),
    (213, "DE", "#b1400a"),
    (305, "D", "#e8751a"),
    (442, "CD", "#fdb44b"),
    (640, "C", "#fee9a6"),
    (914, "BC", "#d3e2d8"),
    (float("inf"), "A, B", "#9db8c4"),
)


def _format_color_ramp_items() -> str:
    items = []
    low = 0.0
    for high, name, colour in _CLASSES:
        if not low:
            range_label = f"&lt; {high:g}"
        elif high == float("inf"):
            range_label = f"&gt; {low:g}"
        else:
            range_label = f"{low:g}–{high:g}"
        items.append(
            f'          <item value="{high:g}" color="{colour}" alpha="255" label="{range_label} m/s ({name})"/>'
        )
        low = high
    return "\n".join(items)


# QGIS loads this automatically from a .qml file with the raster's base name.
QML_STYLE = f"""<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" classificationMin="100" classificationMax="1000">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" clip="0">
{_format_color_ramp_items()}
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
"""
