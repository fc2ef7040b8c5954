"""Small scenes on projected grids, however their projection is spelled."""

import numpy as np
import pyproj

from mra_cli.data import coastline
from tests import files
from tests.files import cloudy, sea

HEIGHT = 35786023.0
# Each one's PROJ string, a centre on the coast, a cell's size, and the axes' units and scale.
GRIDS = {
    "utm": ("EPSG:32629", (-9.0, 41.0), 4000, "m", 1),
    "polar": ("EPSG:3413", (-52.0, 64.0), 10_000, "km", 1000),
    "geostationary": (
        f"+proj=geos +h={HEIGHT} +lon_0=-75 +sweep=x",
        (-82.7, 27.5),
        4000,
        "rad",
        HEIGHT,
    ),
    "rotated": (
        "+proj=ob_tran +o_proj=longlat +o_lat_p=37.5 +o_lon_p=0 +lon_0=357.5 +datum=WGS84",
        *((4.5, 52.5), 0.05, "degrees", 1),
    ),
    "conic": ("+proj=lcc +lat_1=33 +lat_2=45 +lat_0=40 +lon_0=-97", (-124.0, 43.0), 5000, "m", 1),
}


def projected(path, kind="utm", values=None, spelling="cf", days=None):
    """Write a scene, and return its cells' longitudes and latitudes."""
    text, centre, step, units, scale = GRIDS[kind]
    crs = pyproj.CRS(text)
    forward = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    x0, y0 = np.round(np.array(forward.transform(*centre)) / step) * step
    x, y = x0 + step * (np.arange(30) - 15), y0 - step * (np.arange(24) - 12)
    lon, lat = forward.transform(*np.meshgrid(x, y), direction="INVERSE")
    values = np.where(
        coastline.is_sea(lon, lat), cloudy(sea()) if values is None else values, np.nan
    )
    names = ("grid_longitude", "grid_latitude") if kind == "rotated" else ("x", "y")
    standard = names if kind == "rotated" else [f"projection_{name}_coordinate" for name in names]
    variables = {
        name: ((name,), axis / scale, {"units": units, "standard_name": standard_name})
        for name, standard_name, axis in zip(names, standard, (x, y), strict=True)
    }
    cf = {key: value for key, value in crs.to_cf().items() if key != "crs_wkt"}
    reference, shared, mapping = {"grid_mapping": "crs"}, {}, cf
    if spelling in ("spatial_ref", "proj4", "epsg_code"):
        mapping = {spelling: crs.to_wkt("WKT1_GDAL") if spelling == "spatial_ref" else text}
    elif spelling == "extended":
        reference = {"grid_mapping": "crs: x y"}
    elif spelling in ("erddap", "none"):
        reference, mapping = {}, {}
        shared = {f"grid_mapping_{key.removeprefix('grid_mapping_')}": cf[key] for key in cf}
    variables["crs"] = (
        (),
        np.array(b"", "S1") if spelling == "character" else np.int32(0),
        mapping,
    )
    if days:
        variables["time"] = (("time",), np.array(days, float), {"units": "days since 2020-01-01"})
    dimensions = ("time", *names[::-1])[-values.ndim :]
    described = {"units": "degree_C", "standard_name": "sea_surface_temperature"}
    variables["sst"] = (dimensions, values, described | reference)
    files.write(path, variables, shared if spelling == "erddap" else {})
    return lon, lat
