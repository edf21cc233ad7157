"""Compute the Cascadia M9.3 at the sample cities and on a grid, and write a GeoPackage, GeoTIFF, map and report."""

from __future__ import annotations

import warnings
from pathlib import Path

import shakefield as sf

IMTS = ["MMI", "PGA", "SA(1.0)"]
GRID_VS30 = 400


def main() -> None:
    rupture = sf.Rupture.sample("cascadia-usgs-m9.3")
    output_directory = Path("demo_output")
    output_directory.mkdir(exist_ok=True)
    cities = sf.read_sites(Path(__file__).parents[1] / "sample_data" / "cascadia_cities.csv")
    with warnings.catch_warnings(record=True) as caught_warnings:
        sites = sf.shake(cities, rupture, "recommended", IMTS, percentiles=[84])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sf.ShakefieldWarning)  # these calls repeat the warnings above
        sf.shake_raster(output_directory / "shaking.tif", rupture, "recommended", IMTS, GRID_VS30)
        report = sf.scenario(cities, rupture, "recommended", IMTS, vs30_default=GRID_VS30)
    report.save(output_directory / "report.html", output_directory / "map.png")
    sf.write_sites(sites, output_directory / "cities.gpkg")
    rupture.write(output_directory / "rupture.geojson")

    print(f"{rupture.describe()}\nThe Vs30 values are illustrative.\n")
    summary = sites[["name", "vs30_ms", "rrup_km", "mmi", "pga_g", "pga_p84_g", "sa1p0_g"]]
    print(summary.iloc[[0, 1, 5, 8, 11, 13, 15, 19]].round(2).to_string(index=False), end="\n\n")
    for warning in caught_warnings:
        print(f"Warning: {warning.message}")
    print(f"\nWrote report.html, map.png, cities.gpkg, shaking.tif and rupture.geojson in {output_directory.resolve()}")


if __name__ == "__main__":
    main()
