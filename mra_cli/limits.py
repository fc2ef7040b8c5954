"""The sizes past which an input is refused, before anything large is allocated."""

from mra_cli.errors import InputError

INPUT_CELLS = 2_000_000_000  # in one time step of one file; a 1 km globe has 648 million
SWATH_PIXELS = 200_000_000  # each of which has its own place
AXIS_LENGTH = 1_000_000
TIME_STEPS = 100_000
OBSERVATIONS = 100_000_000  # in one fit
GRID_CELLS = 700_000_000  # of an output grid, masked cells included
FILLED_CELLS = 100_000_000
SAMPLES = 1_000_000
SAMPLED_VALUES = 500_000_000  # filled cells times draws
EXACT_POINTS = 25_000
POINT_ROWS = 10_000_000  # of points times steps, where each point gets every step
FRAMES = 1_500  # of a film, which are all held until it is written
AREAS = 2_000
SENSORS = 20
TEXT_BYTES = 1_000_000_000  # of a table or a GeoJSON file
CONFIG_BYTES = 1_000_000
CONFIG_DEPTH = 16
CONFIG_VALUES = 100_000  # with every alias written out


def refuse_if_dense(count: int, what: str) -> None:
    """Stop before a dense matrix of this many rows is built."""
    remedy = "Set approximation.variant to block, or crop with input.region."
    refuse_over(EXACT_POINTS, count, f"{what} for the exact solver", remedy)


def refuse_over(limit: int, count: float, what: str, remedy: str) -> None:
    """Raise an error if there are more than `limit` of `what`."""
    if count > limit:
        raise InputError(
            f"There are {int(min(count, 1e300)):,} {what}, and the limit is {limit:,}. {remedy}"
        )
