"""Inputs on a server, which each test starts on the loopback address."""

import base64
import re
import threading
import time
from pathlib import Path
from socketserver import ThreadingMixIn
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server

import numpy as np
import pytest
import xarray as xr
from pydap.handlers.lib import BaseHandler
from pydap.model import BaseType, DatasetType

import mra_cli
from mra_cli import remote
from tests import files, series
from tests.files import load
from tests.projections import projected

SECRET = "s3cr3t-word"
KNOWN = {"family": "exponential", "variance": 1, "range": 80, "nugget": 0.01, "fixed": "all"}


def by_opendap(path):
    dataset = DatasetType(path.stem)
    for name, held in xr.load_dataset(path, decode_cf=False).variables.items():
        attributes = {key: np.asarray(value).tolist() for key, value in held.attrs.items()}
        values = held.values.astype(float) if held.dtype == "i8" else held.values
        dataset[name] = BaseType(name, values, dims=held.dims, attributes=attributes)
    return BaseHandler(dataset)


class Site:
    """Serves the working folder: plainly, by ranges under /parts, and by OPeNDAP under /dap."""

    def __init__(self):
        self.sent, self.failures, self.pause, self.login = 0, 0, 0, None

    def __call__(self, request, respond):
        _, way, name = request["PATH_INFO"].split("/", 2)
        time.sleep(self.pause)
        status, headers, body = "200 OK", [], b""
        if self.failures:
            self.failures, status = self.failures - 1, "503 Busy"
        elif self.login and request.get("HTTP_AUTHORIZATION") != self.login:
            status = "401 Unauthorized"
        elif way == "dap" and (path := Path(name).with_suffix("")).exists():
            body = b"".join(by_opendap(path)(request, respond))
            self.sent += len(body)
            return [body]
        elif not Path(name).is_file():
            status = "404 Not Found"
        else:
            body = Path(name).read_bytes()
            if way == "parts" and (span := re.findall(r"\d+", request.get("HTTP_RANGE", ""))):
                start, last = int(span[0]), min(int(span[1]), len(body) - 1)
                headers = [("Content-Range", f"bytes {start}-{last}/{len(body)}")]
                status, body = "206 Partial Content", body[start : last + 1]
        self.sent += len(body)
        respond(status, [*headers, ("Content-Length", str(len(body)))])
        return [body]


class Server(ThreadingMixIn, WSGIServer):
    daemon_threads = True


class Quiet(WSGIRequestHandler):
    def log_message(self, *words):
        pass


@pytest.fixture
def site(mra, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(remote, "_PAUSE", 0.001)
    with make_server("127.0.0.1", 0, site := Site(), Server, Quiet) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        site.address = f"http://127.0.0.1:{server.server_port}"
        yield site
        server.shutdown()


def summary(mra, *words, **settings):
    found = mra("inspect", *words, "--json", **settings).json
    return [found[key] for key in ("variable", "units", "n", "min", "max", "extent")]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "path", ["parts/hdf.nc", "parts/classic.nc", "parts/records.nc", "dap/hdf.nc", "all/a.zarr"]
)
def test_only_the_day_and_the_region_travel(mra, site, path):
    values = np.random.default_rng(0).normal(20, 1, (40, 200, 200)).astype("f4")
    axes = {"lon": np.linspace(-50, -40, 200), "lat": np.linspace(20, 30, 200)}
    files.grid("source.nc", np.where(values > 21, np.nan, values), days=range(40), **axes)
    data = xr.load_dataset("source.nc", decode_times=False).drop_encoding()
    data.to_netcdf("hdf.nc", encoding={"sst": {"chunksizes": (1, 100, 100), "_FillValue": -9.0}})
    data.to_netcdf("classic.nc", format="NETCDF3_64BIT")
    data.to_netcdf("records.nc", format="NETCDF3_CLASSIC", unlimited_dims=["time"])
    data.to_zarr("a.zarr", encoding={"sst": {"chunks": (1, 100, 100)}}, zarr_format=2)
    words, region = ("--date", "2020-01-20"), {"input__region": [-49, -47, 21, 23]}
    expected = summary(mra, "hdf.nc", *words, **region)
    assert summary(mra, f"{site.address}/{path}", *words, **region) == expected
    # A record file's times lie among its maps, so a block of each step must come.
    assert 0 < site.sent < Path("hdf.nc").stat().st_size / (2 if "records" in path else 10)


@pytest.mark.slow
def test_a_server_without_ranges_a_table_and_a_date_pattern(mra, site):
    files.table("a.csv", "lon,lat,sst", [1, 2, 3], [4, 5, 6], [20, 21, 22])
    assert summary(mra, f"{site.address}/parts/a.csv") == summary(mra, "a.csv")
    series.daily(steps=[0, 1, 3, 4])
    pattern, words = "in/{date:%Y%m%d}.nc", ("--date", "2020-01-04")
    mra("fill", f"{site.address}/all/{pattern}", *words, "-o", "served.nc", covariance=KNOWN)
    mra("fill", pattern, *words, covariance=KNOWN)
    xr.testing.assert_equal(load("served.nc"), load("filled.nc"))
    assert f"{site.address}/all" in load("served.nc").mra_configuration


def test_a_busy_server_is_asked_again_and_a_silent_one_is_given_up(mra, site, monkeypatch):
    files.grid("a.nc")
    site.failures = 2
    assert summary(mra, f"{site.address}/all/a.nc") == summary(mra, "a.nc")
    assert "404. Check the address" in mra("inspect", f"{site.address}/all/b.nc", expect=3).stderr
    site.failures = 99
    assert "503. Try again" in mra("inspect", f"{site.address}/parts/a.nc", expect=3).stderr
    site.failures, site.pause = 0, 0.3
    monkeypatch.setenv("MRA_HTTP_TIMEOUT", "0.05")
    assert "silent for 0.05" in mra("inspect", f"{site.address}/x/a.nc", expect=3).stderr


@pytest.mark.parametrize("way", ["netrc", "token"])
def test_a_login_is_used_and_never_shown(mra, site, monkeypatch, way):
    address = f"{site.address}/all/{files.grid('a.nc')}"
    basic = base64.b64encode(f"me:{SECRET}".encode()).decode()
    site.login = f"Basic {basic}" if way == "netrc" else f"Bearer {SECRET}"
    assert ".netrc" in mra("inspect", address, expect=3).stderr
    Path("logins").write_text(f"machine 127.0.0.1 login me password {SECRET}")
    monkeypatch.setenv(*("NETRC", "logins") if way == "netrc" else ("MRA_HTTP_TOKEN", SECRET))
    said = mra("fill", address, "--json", covariance=KNOWN)
    assert SECRET not in said.stdout + said.stderr + str(load("filled.nc").attrs)
    for exposed in (address.replace("//", f"//me:{SECRET}@"), f"{address}?token={SECRET}"):
        assert SECRET not in mra("inspect", exposed, expect=2).stderr


@pytest.mark.filterwarnings("ignore")
def test_a_grid_mapping_that_is_a_character_serves_by_every_route(mra, site):
    projected("a.nc", spelling="character")
    data = xr.load_dataset("a.nc")
    data.to_netcdf("classic.nc", format="NETCDF3_64BIT")
    data.to_zarr("a.zarr", zarr_format=2)
    expected = summary(mra, "a.nc")
    for path in (
        "classic.nc",
        "a.zarr",
        f"{site.address}/parts/a.nc",
        f"{site.address}/parts/classic.nc",
    ):
        assert summary(mra, path) == expected
    assert "longitude" in mra_cli.fill(data, covariance=KNOWN).coords


@pytest.mark.filterwarnings("ignore")
def test_a_served_stores_damage_and_a_served_tables_faults_name_the_address(mra, site):
    load(files.grid("a.nc")).to_zarr("a.zarr", zarr_format=2)
    Path("a.zarr/sst/0.0").write_bytes(b"torn")
    Path("a.csv").write_text("lon,lat,sst\n1,2,3\n4,5,6,7\n")
    for address in (f"{site.address}/all/a.zarr", f"{site.address}/all/a.csv"):
        assert address in mra("inspect", address, expect=3).stderr
