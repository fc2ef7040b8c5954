"""Single scenes under simulated clouds: the CRPS, the coverage and the time."""

import sys
from collections.abc import Iterator

import numpy as np
import xarray

from benchmarks.common import OUTPUT, ROOT, configured, mra, real, show
from mra_cli.data.clouds import cloud_mask, cloudiness

ATLANTIC = "level3/modis_aqua_sst_8day_atlantic.nc"
# Each scene's file, variable and part.
SCENES = {
    "Atlantic SST": (ATLANTIC, "sstMasked", {}),
    "Heaton's training pixels": ("heaton/train.nc", None, {}),
    "SeaWiFS, South Pacific": (
        "level3/S20031101*",
        "chlor_a",
        {"lat": slice(1100, 1600), "lon": slice(300, 1100)},
    ),
    "MODIS POC, South Pacific": (
        "level3/A2016241*",
        "poc",
        {"lat": slice(2300, 2900), "lon": slice(700, 1400)},
    ),
    "Brazil chlorophyll": ("level3/giovanni_modis_chl_brazil.nc", None, {}),
    "Alboran, 14 May": ("stacks/alboranSST_small.nc", "SST", {"time": [0]}),
    "Terra, 20 April": ("stacks/terra_daily/*0420.nc", "sst", {}),
    "sample scene, simulated": (None, None, {}),
}
TAPER_SCENE = (ATLANTIC, "sstMasked", {})
TAPER_REGION = [-28, -19.1, 3, 11.9]


def hide(pattern: str | None, variable: str | None, part: dict, share: float) -> None:
    """Write a scene whole, and again with a share of its cells under simulated clouds."""
    path = (
        next(real(pattern).parent.glob(real(pattern).name))
        if pattern
        else ROOT / "sample_data/simulated_sst.nc"
    )
    with xarray.open_dataset(path) as dataset:
        variable = variable or max(dataset.data_vars, key=lambda name: dataset[name].size)
        scene = dataset[variable].isel(part).load().drop_encoding()
    scene.attrs = {key: value for key, value in scene.attrs.items() if not key.startswith("valid")}
    shape = scene.shape[-2:]
    cover = cloudiness(shape, min(30, max(shape) / 8), np.random.default_rng(0))
    scene.to_netcdf(OUTPUT / "whole.nc")
    scene.copy(data=np.where(cloud_mask(cover, share), np.nan, scene)).to_netcdf(
        OUTPUT / "hidden.nc"
    )


def scored(**settings: object) -> list[float]:
    run = configured("validate", "--truth", "whole.nc", input__files="hidden.nc", **settings)
    scores = run.result["scores"]["truth"]
    return [scores.get("log", scores)["crps"], scores["coverage"], run.seconds]


def scenes() -> Iterator[list[object]]:
    for name, scene in SCENES.items():
        hide(*scene, 0.25)
        yield [name, *scored()]


def taper() -> Iterator[list[object]]:
    hide(*TAPER_SCENE, 0.1)
    variant = {"approximation__variant": "taper"}
    mra("fill", "hidden.nc", input__region=[-28, -27, 3, 4], **variant)  # which compiles it
    yield ["45,000 Atlantic pixels, less a tenth", *scored(input__region=TAPER_REGION, **variant)]


if __name__ == "__main__":
    header = ["scene", "CRPS", "coverage", "s"]
    if "taper" not in sys.argv:
        show("The default", header, scenes())
    if "block" not in sys.argv:
        show("The taper", header, taper())
