"""Opening a file by what it holds, not by its name."""

import re
from collections.abc import Hashable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from mra_cli import remote
from mra_cli.atomic import is_zarr_store
from mra_cli.errors import InputError, MraError
from mra_cli.library_lock import in_library
from mra_cli.readers.containers.archive import Archive, Index, RawArray
from mra_cli.readers.containers.binned import with_centres
from mra_cli.readers.containers.dated_layers import with_stacks
from mra_cli.readers.containers.foreign import advice_on
from mra_cli.readers.containers.served import served
from mra_cli.readers.containers.served_file import ServedFile, in_words
from mra_cli.readers.containers.served_parts import open_in_parts
from mra_cli.readers.containers.zarr_group import open_zarr
from mra_cli.text import BINARY_SUFFIXES

Source = Path | Archive

_HDF5 = b"\x89HDF\r\n\x1a\n"


def sniff(path: Path) -> str:
    """Return "netcdf3", "hdf5", "hdf4", "geotiff", "zarr" or "text", or say what else it is."""
    if is_zarr_store(path):
        return "zarr"
    try:
        with path.open("rb") as file:
            head = file.read(65544)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if not head:
        raise InputError(f"{path} is empty. Download it again.")
    if head[:3] == b"CDF" and head[3:4] in (b"\1", b"\2", b"\5"):
        return "netcdf3"
    # HDF5 allows a user block before its signature, as MATLAB writes.
    if any(head[start:].startswith(_HDF5) for start in (0, *(512 << n for n in range(8)))):
        return "hdf5"
    if head.startswith(b"\x0e\x03\x13\x01"):
        return "hdf4"
    if head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
        return "geotiff"
    if advice := advice_on(path, head):
        raise InputError(advice)
    if path.suffix.lower() in BINARY_SUFFIXES:
        raise InputError(
            f"{path} is not a NetCDF, HDF or GeoTIFF file, despite its name. Download it again."
        )
    return "text"


def damaged(label: object, error: Exception) -> InputError:
    """Return the error for a file that its library could not read."""
    reason = getattr(error, "strerror", None) or error
    return InputError(f"{label} is damaged or cut short ({reason}). Download it again.")


def exists(path: Path) -> bool:
    """Say whether a file is there, on disk or on its server."""
    address = remote.address_of(path)
    return served(address, may_lack=True) is not None if address else path.exists()


def table_at(source: Source) -> Path | None:
    """Return the file, or a server's copied whole, if it is text."""
    if isinstance(source, Archive) or not (address := remote.address_of(source)):
        return source if isinstance(source, Path) and sniff(source) == "text" else None
    if isinstance(found := served(address), ServedFile) and _kind_of(found) == "text":
        found.require(0, found.size)
        return found.path
    return None


def _kind_of(file: ServedFile) -> str:
    try:
        return sniff(file.path)
    except InputError as error:
        raise in_words(error, file) from None


@contextmanager
def open_archive(source: Source) -> Iterator[Archive]:
    """Open a file of arrays. Each library is loaded only when a file needs it."""
    address = remote.address_of(source) if isinstance(source, Path) else None
    found = served(address) if address else source
    assert found is not None
    if isinstance(found, Archive):
        yield _finished(found, address, found.version) if address else found
        return
    label, kind = (
        address or str(found),
        sniff(found) if isinstance(found, Path) else _kind_of(found),
    )
    with ExitStack() as stack:
        stack.enter_context(nullcontext() if kind == "zarr" else in_library())
        try:
            archive = (
                _open(found, kind, stack)
                if isinstance(found, Path)
                else _open_served(found, kind, stack)
            )
        except (MraError, ImportError):
            raise
        except Exception as error:  # each library has its own, and a damaged header can raise any
            raise damaged(label, error) from error
        yield _finished(
            archive, label, _version(found) if isinstance(found, Path) else found.version
        )


def _finished(archive: Archive, label: str, version: Hashable) -> Archive:
    """Add the arrays that others imply, and name the file in any fault of reading."""
    archive = with_stacks(with_centres(archive))
    variables, parts = (
        [_guarded(array, label) for array in arrays]
        for arrays in (archive.variables, archive.parts)
    )
    return replace(archive, label=label, variables=variables, parts=parts, version=version)


def _version(path: Path) -> tuple[int, ...]:
    statuses = [one.stat() for one in (path, *(sorted(path.iterdir()) if path.is_dir() else ()))]
    return tuple(part for one in statuses for part in (one.st_ino, one.st_size, one.st_mtime_ns))


def _open_served(file: ServedFile, kind: str, stack: ExitStack) -> Archive:
    if archive := open_in_parts(file, kind, stack):
        return archive
    file.require(0, file.size)
    try:
        return _open(file.path, kind, stack)
    except InputError as error:
        raise in_words(error, file) from None


def _guarded(array: RawArray, label: str) -> RawArray:
    """A file whose header is whole may still fail when it is read."""

    def read(index: Index) -> NDArray[Any]:
        try:
            return array.read(index)
        except (MemoryError, MraError):
            raise
        except Exception as error:  # each library has its own
            raise damaged(label, error) from error

    return replace(array, read=read)


def _open(path: Path, kind: str, stack: ExitStack) -> Archive:
    if kind == "text":
        raise InputError(f"{path} is not NetCDF, HDF, GeoTIFF or Zarr, and a grid is needed here.")
    if kind == "zarr":
        return open_zarr(path, str(path))
    if kind == "geotiff":
        from mra_cli.readers.containers.geotiff import open_geotiff

        return open_geotiff(path, stack)
    if kind == "hdf4":
        try:
            from mra_cli.readers.containers.hdf4 import open_hdf4
        except ImportError:
            raise InputError(
                f"{path} is an HDF4 file, which needs pyhdf, and that has no wheel here. "
                "Run `conda install -c conda-forge pyhdf`, or convert the file with h4tonccf."
            ) from None
        return open_hdf4(path, stack)
    from mra_cli.readers.containers.netcdf import open_netcdf

    if archive := open_netcdf(path, kind, stack):
        return _with_sibling(archive, path, stack)
    from mra_cli.readers.containers.hdf5 import open_hdf5

    return open_hdf5(path, stack, str(path))


def _with_sibling(archive: Archive, path: Path, stack: ExitStack) -> Archive:
    """Sentinel-3 keeps a product's coordinates in a file of their own, one for each grid."""
    if not any(array.dimensions == ("rows", "columns") for array in archive.variables):
        return archive
    names = "geo_coordinates.nc", f"geodetic_{path.stem[-2:]}.nc"
    sibling = next(
        (candidate for name in names if (candidate := path.with_name(name)).is_file()), None
    )
    if sibling is None or any(array.name.startswith("latitude") for array in archive.variables):
        return archive
    other = stack.enter_context(open_archive(sibling))
    places = [
        array for array in other.variables if re.fullmatch(r"(lat|long)itude(_..)?", array.name)
    ]
    return replace(archive, variables=[*archive.variables, *places])
