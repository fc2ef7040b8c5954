"""What lies at an address: a dataset under OPeNDAP, a Zarr store, or a plain file."""

import functools
import time

from mra_cli import remote
from mra_cli.readers.containers.archive import Archive
from mra_cli.readers.containers.served_dap import open_dap
from mra_cli.readers.containers.served_file import ServedFile

_FRESH_SECONDS = 600  # after which a notebook sees what a server has gained


def served(address: str, may_lack: bool = False) -> Archive | ServedFile | None:
    """Return what is there. Every step of a stack asks again, so it is kept for a while."""
    period = int(time.monotonic() // _FRESH_SECONDS)
    return _served(address, period) or (None if may_lack else ServedFile.at(address))


@functools.lru_cache(256)
def _served(address: str, period: int) -> Archive | ServedFile | None:
    if address.lower().endswith(".zarr"):
        from mra_cli.readers.containers.served_zarr import open_served_zarr

        return open_served_zarr(address)
    # Some servers of OPeNDAP would also send the whole file, so they are asked first.
    if "?" not in address and (response := remote.fetch(f"{address}.dds", lacking=range(400, 500))):
        with response:
            is_dap = next(response.iter_content(64), b"").lstrip().startswith(b"Dataset")
        if is_dap:
            return open_dap(address)
    return ServedFile.at(address, may_lack=True)
