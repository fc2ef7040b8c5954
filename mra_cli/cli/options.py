"""The arguments and options that commands share."""

from collections.abc import Sequence
from datetime import date, datetime
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any

import typer

from mra_cli import remote
from mra_cli.data.times import Dates, as_period
from mra_cli.errors import ConfigError


def date_option(flag: str, text: str) -> Any:
    return typer.Option(flag, formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=text)


ConfigFile = Annotated[Path, typer.Argument(metavar="[CONFIG]", help="The configuration file.")]
InputFiles = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="INPUT...",
        help="NetCDF, HDF, GeoTIFF, Zarr or CSV files or addresses, in place of input.files.",
        show_default=False,
    ),
]
ConfigOption = Annotated[
    Path | None, typer.Option("--config", help="Take the other settings from this file.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY.PATH=VALUE", help="Change one setting. May be repeated."),
]
Day = Annotated[datetime | None, date_option("--date", "The day to work on, in UTC.")]
First = Annotated[datetime | None, date_option("--from", "The first day of a range to work on.")]
Last = Annotated[datetime | None, date_option("--to", "Its last day. Absent days are mapped too.")]
Like = Annotated[Path | None, typer.Option(help="Write on this file's grid.")]
Resolution = Annotated[
    float | None, typer.Option(metavar="STEP", help="Write on a regular grid with this step.")
]
Resume = Annotated[
    bool, typer.Option("--resume", help="Go on from where an interrupted run of this job stopped.")
]
Samples = Annotated[
    int, typer.Option(min=0, metavar="N", help="Also write N joint posterior draws.")
]
MeanOver = Annotated[
    str | None,
    typer.Option(
        metavar="PERIOD", help="Average over each week, month, year, all, or so many days."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only errors and alarms.")]
Debug = Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")]
DEFAULT_CONFIG = Path("config.yaml")


def as_date(moment: datetime | None) -> date | None:
    return moment and moment.date()


def as_dates(
    day: datetime | None,
    first: datetime | None = None,
    last: datetime | None = None,
    mean_over: str | None = None,
) -> Dates:
    """Check --date, --from and --to against each other."""
    if day and (first or last):
        raise ConfigError("Give --date, or else --from and --to.")
    if day and mean_over:
        raise ConfigError(
            "--mean-over needs several days. Give --from and --to in place of --date."
        )
    if first and last and first > last:
        raise ConfigError(f"--from {first:%Y-%m-%d} must not be after --to {last:%Y-%m-%d}.")
    return Dates(as_date(day), as_date(first), as_date(last), as_period(mean_over, "--mean-over"))


def as_place(text: str, is_on_earth: bool = True) -> tuple[float, float]:
    """Read the value of --at."""
    from mra_cli.config.values import as_pair, as_position

    try:
        return as_position(text) if is_on_earth else as_pair(text)
    except ValueError as error:
        raise ConfigError(f"--at {text[:60]} {error}.") from None


def configure(
    path: Path | None,
    settings: Sequence[str] | None,
    files: Sequence[Path] | None = (),
    **output: Any,
) -> Any:
    """Load a configuration. Paths from the command line start at the working folder."""
    from mra_cli.config.loading import load_config

    chosen = {key: value for key, value in output.items() if value is not None}
    if "like" in chosen or "resolution" in chosen:
        chosen = {"like": None, "resolution": None} | chosen
    overrides = {
        f"output.{key}": value.absolute() if isinstance(value, Path) else value
        for key, value in chosen.items()
    }
    if files is None and not (path or settings):
        raise ConfigError("Name the files to read, or a configuration that does with --config.")
    named = [file if remote.address_of(file) else file.absolute() for file in files or ()]
    return load_config(path, settings or (), overrides, named)


def refuse_shared_name(**outputs: Path | None) -> None:
    """Stop if two of these options would write one file."""
    named = [(option, path.resolve()) for option, path in outputs.items() if path]
    for (one, path), (other, same) in combinations(named, 2):
        if path == same:
            raise ConfigError(f"--{one} and --{other} name one file. Give each its own.")
