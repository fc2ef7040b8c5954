"""A simulated global series at 4 km, of 30 days that are each 15% seen, as a nightly job.

The job starts on the last day but one, with all the days before it. The last night is a warm one.
"""

import shutil
from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import xarray
from PIL import Image

from benchmarks.common import OUTPUT, mra, show, warm_up
from mra_cli.arrays import Floats
from mra_cli.data.clouds import cloudiness
from mra_cli.data.coastline import is_sea
from mra_cli.model.simulation import gaussian_field

ROWS, COLUMNS, SEEN, MEMORY, NOISE = 4320, 8640, 0.15, 0.9, 0.15
DAYS = [date(2024, 6, 1) + timedelta(step) for step in range(30)]
FOLDER = OUTPUT / "globe"


def enlarged(field: Floats) -> Floats:
    image = Image.fromarray(field.astype("f4"))
    return np.asarray(image.resize((COLUMNS, ROWS), Image.Resampling.BICUBIC))


def simulate() -> None:
    """Write a sea of broad eddies and of fine detail, which repeats every 45 degrees."""
    (FOLDER / "in").mkdir(parents=True, exist_ok=True)
    lat, lon = (np.arange(ROWS) + 0.5) / 24 - 90, (np.arange(COLUMNS) + 0.5) / 24 - 180
    at_sea, random = is_sea(lon[None], lat[:, None]), np.random.default_rng(0)
    level = (28 * np.cos(np.radians(lat[:, None])) ** 2 + 1).astype("f4")
    fields = None
    for day in DAYS:
        fresh = [gaussian_field((1080, 1080 * n), (1 / 12, 1 / 12), 0.5, random) for n in (2, 1)]
        fields = [
            MEMORY * old + (1 - MEMORY**2) ** 0.5 * new if fields else new
            for old, new in zip(fields or fresh, fresh, strict=True)
        ]
        sst = level + 0.7 * enlarged(fields[0]) + np.tile(0.3 * fields[1].astype("f4"), (4, 8))
        cover = enlarged(cloudiness((1080, 2160), 12, random))
        is_seen = at_sea & (cover < np.quantile(cover[::8, ::8][at_sea[::8, ::8]], SEEN))
        sst[is_seen] += random.normal(0, NOISE, is_seen.sum())
        sst[~is_seen] = np.nan
        axes = {"time": [np.datetime64(f"{day}T12", "ns")], "lat": lat, "lon": lon}
        image = xarray.DataArray(sst[None], axes, name="sst", attrs={"units": "degC"})
        packing = {"dtype": "i2", "scale_factor": 0.005, "_FillValue": -32767, "zlib": True}
        image.encoding = packing | {"complevel": 1, "chunksizes": (1, 540, 1080)}
        image.to_netcdf(FOLDER / "in" / f"{day}.nc")


def nights() -> Iterator[list[object]]:
    if not (FOLDER / f"in/{DAYS[-1]}.nc").exists():
        simulate()
    shutil.rmtree(FOLDER / "job", ignore_errors=True)
    (FOLDER / "job").mkdir()
    config = FOLDER / "job/config.yaml"
    config.write_text("{input: {files: '../in/{date}.nc'}, output: {grid: 'out/{date}.nc'}}")
    warm_up()
    lone = mra("fill", FOLDER / f"in/{DAYS[-1]}.nc", "-o", FOLDER / "lone.nc")
    yield ["a lone day's fill", lone.seconds, 1.0, lone.gigabytes]
    for name, day in ("the first night", DAYS[-2]), ("a warm night", DAYS[-1]):
        run = mra("nightly", config, "--date", day)
        yield [name, run.seconds, run.seconds / lone.seconds, run.gigabytes]


if __name__ == "__main__":
    show("A global series", ["job", "s", "in lone days", "GB"], nights())
