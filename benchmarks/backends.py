"""What the matrix micro-kernel gains over BLAS alone, and CHOLMOD over SciPy alone."""

import os
import sys
from collections.abc import Iterator

from benchmarks.common import MRA, OUTPUT, command, measure, show, simulate

FIXED = {"variance": 0.6, "range": 120, "nugget": 0.005, "fixed": "all"}
WITHOUT_CHOLMOD = (
    "import sys; sys.modules['sksparse'] = None; import mra_cli.cli.main as m; m.main()"
)
RUNS = 3


def likelihood(variant: str, program: list[str], **environment: str) -> float:
    settings = {
        "input__files": "backends.nc",
        "covariance": FIXED,
        "approximation__variant": variant,
    }
    words = command("fit", "empty.yaml", "--json", "-q", **settings)[len(MRA) :]
    runs = (measure([*program, *words], env=os.environ | environment) for _ in range(RUNS))
    return min(run.result["seconds"]["optimise"] for run in runs)


def rows() -> Iterator[list[object]]:
    (OUTPUT / "empty.yaml").write_text("")
    simulate("backends.nc", 212, degrees=4, cloud=0)
    fast, plain = likelihood("block", MRA), likelihood("block", MRA, MRA_ALL_BLAS="1")
    yield ["block", "the micro-kernel", fast, plain, plain / fast]
    fast, plain = (
        likelihood("taper", MRA),
        likelihood("taper", [sys.executable, "-c", WITHOUT_CHOLMOD]),
    )
    yield ["taper", "CHOLMOD", fast, plain, plain / fast]


if __name__ == "__main__":
    show("One likelihood of 45,000 pixels", ["variant", "part", "s", "s without", "gain"], rows())
