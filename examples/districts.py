"""Districts of equal population, from the files that a GIS user has.

It makes up an island: a GeoPackage of its coast, a GeoTIFF of the people in each pixel, and a table
of towns, all in longitude and latitude. One command cuts it into districts. GeoPandas and rasterio
then count each district's people from the output and the raster alone. It needs the extra `geo`.

    python examples/districts.py [districts]
"""

import shlex
import subprocess
import sys

import geopandas
import matplotlib.pyplot as plt
import numpy as np
import rasterio
import shapely
from scipy.cluster.vq import kmeans

COMMAND = (
    "laguerre solve people.tif towns.csv --within island.gpkg --crs equal-area -o districts.geojson"
)
WEST, NORTH, PIXEL, COLUMNS, ROWS = -30.4, 45.2, 1 / 120, 96, 48


def make_files(count):
    random = np.random.default_rng(5)
    angles, waves = np.linspace(0, 2 * np.pi, 900, endpoint=False), np.arange(2, 90)
    phases = random.uniform(0, 2 * np.pi, len(waves))
    radii = np.exp(np.cos(np.outer(angles, waves) + phases) @ (0.35 / waves**1.25))
    coast = [-30, 45] + [0.3, 0.14] * radii[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    geopandas.GeoSeries([shapely.Polygon(coast)], crs="EPSG:4326").to_file("island.gpkg")

    # Most people live in a few ports.
    transform = rasterio.Affine(PIXEL, 0, WEST, 0, -PIXEL, NORTH)
    lon, lat = transform @ np.meshgrid(np.arange(COLUMNS) + 0.5, np.arange(ROWS) + 0.5)
    people = random.lognormal(2.5, 0.6, lon.shape)
    for x, y in [-30, 45] + 0.85 * (coast[[40, 330, 560, 690]] - [-30, 45]):
        people *= 1 + 40 * np.exp(-np.hypot(0.7 * (lon - x), lat - y) / 0.015)
    profile = {"count": 1, "dtype": "float32", "crs": "EPSG:4326", "transform": transform}
    with rasterio.open("people.tif", "w", "GTiff", COLUMNS, ROWS, **profile) as raster:
        raster.write(people, 1)

    on_land = people * shapely.contains_xy(shapely.Polygon(coast), lon, lat)
    homes = random.choice(people.size, 1000, p=on_land.ravel() / on_land.sum())
    table = kmeans(np.c_[lon.flat[homes], lat.flat[homes]], count, 1, seed=0)[0]
    np.savetxt("towns.csv", table, "%.4f", ",", header="lon,lat", comments="")


def count_people(districts, raster):
    """Each pixel's people are shared among the districts by area."""
    rows, columns = np.indices(raster.shape).reshape(2, -1)
    corners = [*raster.transform @ (columns, rows + 1), *raster.transform @ (columns + 1, rows)]
    pixels = shapely.box(*corners)
    district, pixel = shapely.STRtree(pixels).query(districts, predicate="intersects")
    shares = shapely.area(shapely.intersection(districts[district], pixels[pixel])) / PIXEL**2
    return np.bincount(district, shares * raster.read(1).ravel()[pixel])


def main(count=12):
    make_files(count)
    print(COMMAND, flush=True)
    subprocess.run([sys.executable, "-m", *shlex.split(COMMAND)], check=True)

    districts = geopandas.read_file("districts.geojson")
    figure, ax = plt.subplots(figsize=(8, 4.6), layout="compressed")
    with rasterio.open("people.tif") as raster:
        people = count_people(districts.geometry.to_numpy(), raster)
        west, south, east, north = raster.bounds
        image = ax.imshow(raster.read(1), "YlOrRd", "log", extent=(west, east, south, north))
    print(f"GeoPandas counts {people.min():,.1f} to {people.max():,.1f} people in a district")
    print("The coverage is valid:", shapely.coverage_is_valid(districts.geometry.to_numpy()))

    sea = shapely.box(west, south, east, north) - districts.union_all()
    geopandas.GeoSeries([sea], crs=districts.crs).plot(ax=ax, color="#e8f1f7")
    districts.boundary.plot(ax=ax, color="#1b1b26", linewidth=0.9)
    ax.plot(*np.loadtxt("towns.csv", delimiter=",", skiprows=1, ndmin=2).T, ".", color="#1b1b26")
    ax.set(xlim=(west, east), ylim=(south, north), xlabel="longitude", ylabel="latitude")
    ax.set_title(f"{count} districts of {people.mean():,.0f} people each")
    figure.colorbar(image, label="people in a pixel")
    figure.savefig("districts.png", dpi=200, bbox_inches="tight")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
