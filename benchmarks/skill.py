"""What the speed costs in skill: CRPS under cloud-shaped hold-outs, beside the previous release."""

import sys
from collections.abc import Iterator

import numpy as np
import xarray

from benchmarks.common import OUTPUT, ROOT, beside_previous_release, command, real, show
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
    (OUTPUT / "empty.yaml").write_text("")


def compared(**settings: object) -> list[float]:
    words = "validate", "empty.yaml", "--truth", "whole.nc", "--json", "-q"
    runs = beside_previous_release(command(*words, input__files="hidden.nc", **settings))
    old, new = (run.result["scores"]["truth"] for run in runs)
    old, new = (scores.get("log", scores)["crps"] for scores in (old, new))
    return [old, new, 100 * (new / old - 1), *(run.seconds for run in runs)]


def scenes() -> Iterator[list[object]]:
    changes = []
    for name, scene in SCENES.items():
        hide(*scene, 0.25)
        row = compared()
        changes.append(row[2])
        yield [name, *row]
    yield ["mean", "", "", np.mean(changes), "", ""]


def taper() -> Iterator[list[object]]:
    hide(*TAPER_SCENE, 0.1)
    settings = {"input__region": TAPER_REGION, "approximation__variant": "taper"}
    beside_previous_release(
        command("fill", "hidden.nc", "-q", **settings | {"input__region": [-28, -27, 3, 4]})
    )  # compiles both
    yield ["45,000 Atlantic pixels, less a tenth", *compared(**settings)]


if __name__ == "__main__":
    header = ["scene", "CRPS, before", "CRPS", "change, %", "s, before", "s"]
    if "taper" not in sys.argv:
        show("The default", header, scenes())
    if "block" not in sys.argv:
        show("The taper", header, taper())
