"""The paper's application, on 45,000 Atlantic SST pixels, and how the taper grows beyond it."""

import os
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray

from benchmarks.common import OUTPUT, ROOT, configured, mra, real, show, simulate
from mra_cli.data.grid import Region
from mra_cli.readers.rasters import read_raster
from mra_cli.writers.pictures.figures import save_figure
from mra_cli.writers.pictures.maps import Panel, draw_maps

REGION, HOLE = [-28, -19.1, 3, 11.9], [-24.5, -22.7, 6.5, 8.3]
METHODS = {
    "block, default": {},
    "block, r0 121, J 4, M 4": {"r0": 121, "J": 4, "M": 4},
    "full-scale block": {"r0": 256, "J": 144, "M": 1},
    "taper, default": {"variant": "taper"},
    "full-scale taper": {"variant": "taper", "r0": 256, "M": 1, "accuracy": "high"},
    "taper, r0 576, J 4, M 3": {"variant": "taper", "r0": 576, "J": 4, "M": 3},
}
# The paper's five splits take a quarter of an hour. SPLITS=1 is a quick look.
SPLITS = int(os.environ.get("SPLITS", 5))
MODEL = {"family": "exponential", "anisotropy": False}


def scores() -> Iterator[list[object]]:
    data = {"files": real("level3/modis_aqua_sst_8day_atlantic.nc"), "region": REGION}
    runs = [(name, MODEL, approximation) for name, approximation in METHODS.items()]
    runs += [
        (f"{variant}, every default", {}, {"variant": variant}) for variant in ("block", "taper")
    ]
    for name, covariance, approximation in runs:
        run = configured(
            "validate",
            input=data,
            covariance=covariance,
            approximation=approximation,
            validation__splits=SPLITS,
        )
        areal = run.result["scores"]["areal"]
        yield [name, areal["rmspe"], areal["crps"], run.seconds / SPLITS, run.gigabytes]


def close_ups() -> None:
    """Fill one hole with each method, at the default block's parameters."""
    scene = xarray.load_dataset(real("level3/modis_aqua_sst_8day_atlantic.nc")).sstMasked
    inside = (
        (scene.longitude > HOLE[0])
        & (scene.longitude < HOLE[1])
        & (scene.latitude > HOLE[2])
        & (scene.latitude < HOLE[3])
    )
    scene.where(~inside).drop_encoding().to_netcdf(OUTPUT / "hole.nc")
    data, panels = {"files": "hole.nc", "region": REGION}, []
    fitted = configured("fit", input=data, covariance=MODEL).result["parameters"]
    for name in (name for name in METHODS if "full-scale" not in name):
        mra(
            "fill",
            "hole.nc",
            "-o",
            "hole_out.nc",
            input__region=REGION,
            approximation=METHODS[name],
            covariance=MODEL | fitted | {"nugget": 1e-4, "fixed": "all"},
        )
        raster = read_raster(
            OUTPUT / "hole_out.nc",
            "sstMasked",
        )
        part = raster.grid.rows_and_columns(Region(*np.add(HOLE, [-0.3, 0.3, -0.3, 0.3])))
        raster = replace(raster, grid=raster.grid.crop(*part), values=raster.values[np.ix_(*part)])
        panels.append(Panel(name, raster.values))
    save_figure(
        draw_maps(
            raster.grid, raster.quantity, panels, "One hole, filled. Data: MODIS Aqua, NASA OB.DAAC"
        ),
        ROOT / "docs/images/paper_close_ups.png",
    )


def growth() -> Iterator[list[object]]:
    """Time the two sizes in turn, three times, since their ratio carries the noise of both."""
    fixed = {"variance": 0.6, "range": 120, "nugget": 0.005, "fixed": "all"}
    names = {side: f"growth_{side}.nc" for side in (212, 671)}
    for side, name in names.items():
        simulate(name, side, degrees=side / 50, cloud=0)
    rounds = [
        [
            configured("fit", input__files=name, covariance=fixed, approximation__variant="taper")
            for name in names.values()
        ]
        for _ in range(3)
    ]
    for runs in zip(*rounds, strict=True):
        seconds = sorted(run.result["seconds"]["optimise"] for run in runs)
        yield [runs[0].result["n"], *seconds, max(run.gigabytes for run in runs)]


if __name__ == "__main__":
    close_ups()
    show(
        "The default taper's growth, for one likelihood",
        ["observations", "least s", "median s", "most s", "GB"],
        growth(),
    )
    show(
        f"Areal hold-outs, {SPLITS} splits",
        ["method", "RMSPE", "CRPS", "s a split", "GB"],
        scores(),
    )
