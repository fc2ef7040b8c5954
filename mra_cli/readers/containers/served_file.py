"""A file on a plain HTTP server, of which only the blocks that are read are fetched."""

import io
import re
import shutil
import tempfile
import weakref
from itertools import groupby
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import urlsplit

from mra_cli import remote
from mra_cli.errors import ChangedInputError, InputError

_BLOCK = 1 << 16


class ServedFile:
    """A local copy at `path`, with holes where nothing has been fetched yet.

    A server that takes no ranges sends the whole at once.
    """

    def __init__(self, address: str, response: Any) -> None:
        self.address, folder = address, tempfile.mkdtemp(prefix="mra-served-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        name = PurePosixPath(urlsplit(address).path).name
        self.path = Path(folder, re.sub(r"[^\w.-]|^\.*$", "_", name[-200:]))
        self.version = _version(response)
        self.path.touch()
        self.size = self._copy(response, 0)
        self._fetched = set(range(self.size // _BLOCK + (response.status_code != 206)))
        if total := re.search(r"/(\d+)", response.headers.get("Content-Range", "")):
            self.size = int(total[1])
            with self.path.open("r+b") as file:
                file.truncate(self.size)

    @classmethod
    def at(cls, address: str, may_lack: bool = False) -> "ServedFile | None":
        """Fetch its first blocks, which tell its format."""
        response = remote.fetch(address, range(2 * _BLOCK), (404, 410) * may_lack)
        return None if response is None else cls(address, response)

    def require(self, start: int, stop: int) -> None:
        """Fetch what is missing of some bytes, each run of blocks in one request."""
        blocks = range(start // _BLOCK, -(-min(stop, self.size) // _BLOCK))
        for is_here, numbers in groupby(blocks, self._fetched.__contains__):
            if not is_here:
                run = list(numbers)
                span = range(run[0] * _BLOCK, min((run[-1] + 1) * _BLOCK, self.size))
                response = remote.fetch(self.address, span)
                if _version(response) != self.version or response.status_code != 206:
                    raise ChangedInputError(
                        f"{self.address} was replaced while this run was reading it. Run again."
                    )
                if self._copy(response, span.start) != len(span):
                    raise remote.unreachable(self.address, EOFError())
                self._fetched.update(run)

    def _copy(self, response: Any, start: int) -> int:
        with self.path.open("r+b") as file, response:
            file.seek(start)
            pieces = response.iter_content(_BLOCK)
            while True:
                try:
                    piece = next(pieces, None)
                except OSError as error:
                    raise remote.unreachable(self.address, error) from None
                if piece is None:
                    return file.tell() - start
                try:
                    file.write(piece)
                except OSError as error:
                    raise InputError(
                        f"Cannot keep a copy of {self.address}: {error.strerror}. Set TMPDIR to a "
                        "folder with more room."
                    ) from error


def _version(response: Any) -> tuple[str, ...]:
    headers = response.headers
    size = headers.get("Content-Range", headers.get("Content-Length", "")).rpartition("/")[2]
    return size, headers.get("ETag", ""), headers.get("Last-Modified", "")


class FetchingReader(io.FileIO):
    """The copy as a file that has no holes."""

    def __init__(self, served: ServedFile) -> None:
        super().__init__(served.path)
        self._served = served

    def readinto(self, buffer: Any) -> int:
        self._served.require(self.tell(), self.tell() + len(memoryview(buffer)))
        return super().readinto(buffer) or 0

    def read(self, size: int | None = -1) -> bytes:
        size = self._served.size if size is None or size < 0 else size
        self._served.require(self.tell(), self.tell() + size)
        return super().read(size)


def in_words(error: InputError, file: ServedFile) -> InputError:
    """Return an error about the copy as one about the address."""
    return InputError(str(error).replace(str(file.path), file.address))
