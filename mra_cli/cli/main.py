"""The commands. Each imports its work when it runs, so that `mra --help` answers at once."""

import gc
import io
import os
import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from mra_cli._version import __version__
from mra_cli.cli.options import (
    DEFAULT_CONFIG,
    ConfigFile,
    ConfigOption,
    Day,
    Debug,
    First,
    InputFiles,
    Json,
    Last,
    Like,
    MeanOver,
    Quiet,
    Resolution,
    Resume,
    Samples,
    Settings,
    as_date,
    as_dates,
    as_place,
    configure,
    date_option,
    refuse_shared_name,
)
from mra_cli.cli.running import running, show
from mra_cli.errors import ConfigError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"mra {__version__}")
        raise typer.Exit


@app.callback()
def _mra(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
    debug: Debug = False,
) -> None:
    """Fill the gaps in satellite products, with error bars.

    Start with: mra fill FILE.nc -o filled.nc
    """


@app.command()
def fill(
    inputs: InputFiles = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="The .nc, .tif or .zarr to write. [default: filled.nc]"
        ),
    ] = None,
    config: ConfigOption = None,
    like: Like = None,
    resolution: Resolution = None,
    samples: Samples = 0,
    mean_over: MeanOver = None,
    resume: Resume = False,
    day: Day = None,
    first: First = None,
    last: Last = None,
    settings: Settings = None,
    as_json: Json = False,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Fit and predict in one step, with no configuration."""
    with running(quiet, debug):
        dates = as_dates(day, first, last, mean_over)
        loaded = configure(config, settings, inputs, grid=output, like=like, resolution=resolution)
        from mra_cli.app.jobs import grids

        result = grids.fill(loaded, dates, samples, resume)
    show(result, as_json)


@app.command()
def init(
    inputs: InputFiles = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The file to write.")
    ] = DEFAULT_CONFIG,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    day: Day = None,
    settings: Settings = None,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Write a commented configuration for these files."""
    with running(quiet, debug):
        from mra_cli.app.jobs.starter import write_starter

        write_starter(configure(None, settings, inputs), as_dates(day), output, force)


@app.command()
def inspect(
    inputs: InputFiles = None,
    config: ConfigOption = None,
    day: Day = None,
    settings: Settings = None,
    as_json: Json = False,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Say what was recognised, and what each screen dropped."""
    with running(quiet, debug):
        from mra_cli.app.jobs import inspection
        from mra_cli.cli.summaries import show_inspection

        result = inspection.inspect(configure(config, settings, inputs), as_dates(day))
    show(result, as_json, show_inspection)


@app.command()
def fit(
    config: ConfigFile = DEFAULT_CONFIG,
    day: Day = None,
    first: First = None,
    last: Last = None,
    settings: Settings = None,
    as_json: Json = False,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Maximise the likelihood, and write the model file."""
    with running(quiet, debug):
        dates = as_dates(day, first, last)
        loaded = configure(config, settings)
        from mra_cli.app.jobs.fit_command import fit_steps
        from mra_cli.cli.summaries import show_fit

        result = fit_steps(loaded, dates)
    show(result, as_json, None if quiet else show_fit)


@app.command()
def predict(
    config: ConfigFile = DEFAULT_CONFIG,
    grid: Annotated[bool, typer.Option("--grid", help="Write the filled grid.")] = False,
    points: Annotated[
        Path | None, typer.Option(help="Predict at the rows of this CSV file.")
    ] = None,
    areas: Annotated[
        Path | None, typer.Option(help="Average over the polygons of this GeoJSON file.")
    ] = None,
    covariance: Annotated[
        Path | None, typer.Option(help="With --areas, write their covariance to this CSV file.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The file to write.")
    ] = None,
    like: Like = None,
    resolution: Resolution = None,
    samples: Samples = 0,
    mean_over: MeanOver = None,
    resume: Resume = False,
    day: Day = None,
    first: First = None,
    last: Last = None,
    settings: Settings = None,
    as_json: Json = False,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Predict from the model file: a grid, points, or area means."""
    with running(quiet, debug):
        dates = as_dates(day, first, last, mean_over)
        if grid + bool(points) + bool(areas) != 1:
            raise ConfigError("Give one of --grid, --points POINTS.csv and --areas AREAS.geojson.")
        if (
            (samples and not grid)
            or (covariance and not areas)
            or (points and (like or resolution))
        ):
            raise ConfigError(
                "--samples goes with --grid, --covariance with --areas, and --points takes no grid."
            )
        if not grid and output is None:
            raise ConfigError("Name the table to write, with -o OUT.csv.")
        refuse_shared_name(output=output, covariance=covariance)
        loaded = configure(
            config, settings, grid=output if grid else None, like=like, resolution=resolution
        )
        from mra_cli.app.jobs.areas import predict_areas
        from mra_cli.app.jobs.grids import predict_grid
        from mra_cli.app.jobs.points import predict_points

        if points and output:
            result = predict_points(loaded, dates, points, output, resume)
        elif areas and output:
            result = predict_areas(loaded, dates, areas, output, covariance, resume)
        else:
            result = predict_grid(loaded, dates, samples, resume)
    show(result, as_json)


@app.command()
def validate(
    configs: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[CONFIG]...",
            help="Several are compared on the first one's splits. [default: config.yaml]",
        ),
    ] = None,
    truth: Annotated[
        Path | None, typer.Option(help="Score against this file of true values.")
    ] = None,
    against: Annotated[
        list[Path] | None,
        typer.Option(help="Also score this product on the same true values. May be repeated."),
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="LON,LAT", help="The position of a station whose file has none."),
    ] = None,
    truth_variable: Annotated[
        str | None, typer.Option(metavar="NAME", help="The true values' variable or column.")
    ] = None,
    truth_units: Annotated[str | None, typer.Option(metavar="UNITS", help="Their units.")] = None,
    matchups: Annotated[
        Path | None,
        typer.Option(help="Also write each true value and its prediction to this CSV file."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(help="Also write a report to this HTML file.")
    ] = None,
    day: Day = None,
    first: First = None,
    last: Last = None,
    settings: Settings = None,
    as_json: Json = False,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Refit on hold-out splits, and score the predictions."""
    with running(quiet, debug):
        dates = as_dates(day, first, last)
        loaded = {str(path): configure(path, settings) for path in configs or [DEFAULT_CONFIG]}
        from mra_cli.app.validation import run
        from mra_cli.cli.summaries import show_scores
        from mra_cli.config.loading import input_file

        if not truth and (at or against or truth_variable or truth_units):
            raise ConfigError(
                "--at, --against, --truth-variable and --truth-units go with --truth FILE."
            )
        refuse_shared_name(report=report, matchups=matchups)
        described = {"at": at and as_place(at), "variable": truth_variable, "units": truth_units}
        entry = input_file("--truth", file=truth, **described) if truth else None
        result = run.validate(loaded, dates, entry, report, matchups, against or ())
    show(result, as_json, show_scores)


@app.command()
def nightly(
    config: ConfigFile = DEFAULT_CONFIG,
    day: Annotated[
        datetime | None, date_option("--date", "The day to fill. [default: yesterday in UTC]")
    ] = None,
    first: Annotated[datetime | None, date_option("--from", "The first day of a range.")] = None,
    last: Annotated[
        datetime | None, date_option("--to", "Its last day. [default: yesterday]")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Fill the days again, even if finished.")
    ] = False,
    status: Annotated[
        bool, typer.Option("--status", help="Fill nothing, and show how the job stands.")
    ] = False,
    withdraw: Annotated[
        list[datetime] | None,
        date_option(
            "--withdraw", "Take back this day's input, and redo the days that used it. Repeatable."
        ),
    ] = None,
    restore: Annotated[
        list[datetime] | None, date_option("--restore", "Undo this day's withdrawal. Repeatable.")
    ] = None,
    samples: Samples = 0,
    settings: Settings = None,
    as_json: Json = False,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """The unattended daily run."""
    with running(quiet, debug):
        if (day and (first or last)) or (last and not first):
            raise ConfigError("Give --date, or else --from with or without --to.")
        if status and (day or first or force or withdraw or restore):
            raise ConfigError("--status lists every day and changes nothing. Give it alone.")
        loaded = configure(config, settings)
        if status:
            from mra_cli.app.nightly.state import state_folder
            from mra_cli.app.nightly.status import status_of
            from mra_cli.cli.summaries import show_status

            show(status_of(state_folder(loaded, config)), as_json, show_status)
            return
        from mra_cli.app.nightly import run

        request = run.Request(
            as_date(first),
            as_date(day or last),
            force,
            samples,
            [moment.date() for moment in withdraw or ()],
            [moment.date() for moment in restore or ()],
            settings or (),
        )
        record, failure = run.nightly(loaded, config, request)
        show(record, as_json)
        if failure:
            raise failure


@app.command()
def simulate(
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The NetCDF file to write.")
    ] = Path("simulated.nc"),
    truth: Annotated[
        Path | None, typer.Option(help="Also write the scene without its clouds.")
    ] = None,
    days: Annotated[
        int,
        typer.Option(min=1, max=3660, help="From 1 August 2024, each in a file named by {date}."),
    ] = 1,
    buoy: Annotated[
        Path | None, typer.Option(help="Also write a buoy's readings to this CSV file.")
    ] = None,
    rows: Annotated[int, typer.Option(min=2)] = 90,
    columns: Annotated[int, typer.Option(min=2)] = 120,
    region: Annotated[
        tuple[float, float, float, float], typer.Option(metavar="W E S N", help="In degrees.")
    ] = (-19.0, -11.0, 25.0, 31.0),
    cloud: Annotated[
        float, typer.Option(min=0, max=1, help="The share of the sea that is hidden.")
    ] = 0.3,
    variance: Annotated[float, typer.Option(min=0)] = 0.6,
    range_km: Annotated[float, typer.Option("--range", min=1e-6, help="In km.")] = 120.0,
    smoothness: Annotated[float, typer.Option(min=0.1, max=4)] = 0.5,
    nugget: Annotated[float, typer.Option(min=0)] = 0.005,
    land: Annotated[bool, typer.Option(help="Leave real land empty.")] = True,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Make simulated cloudy SST scenes in Giovanni's layout."""
    with running(quiet, debug):
        from mra_cli.app.jobs.simulation import Recipe, write_simulation

        refuse_shared_name(output=output, truth=truth, buoy=buoy)
        recipe = Recipe(
            (rows, columns), region, cloud, variance, range_km, smoothness, nugget, land, seed
        )
        write_simulation(recipe, days, output, truth, buoy)


@app.command()
def plot(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="Filled grids, gridded inputs, or a table from predict."
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="A .png, .pdf or .svg picture, a .gif film, or a chart's .csv. [default: FILE's "
            "name with .png]",
        ),
    ] = None,
    sheet: Annotated[bool, typer.Option("--sheet", help="Draw the steps side by side.")] = False,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="LON,LAT", help="Chart this place through time. May be repeated."),
    ] = None,
    areas: Annotated[
        Path | None, typer.Option(help="Chart the means over this GeoJSON file's polygons.")
    ] = None,
    mean: Annotated[
        bool, typer.Option("--mean", help="Chart the mean of the map or --region.")
    ] = False,
    region: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="W E S N", help="Draw only this box."),
    ] = None,
    limits: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="LOW HIGH", help="The ends of the colour scale, or of a chart's axis."
        ),
    ] = None,
    fps: Annotated[float, typer.Option(min=0.1, max=50, help="A film's frames a second.")] = 3.0,
    variable: Annotated[str | None, typer.Option(help="Draw this layer alone.")] = None,
    title: Annotated[str | None, typer.Option(help="A heading, or a credit.")] = None,
    label: Annotated[str | None, typer.Option(help="The words on a chart's axis.")] = None,
    day: Day = None,
    first: Annotated[datetime | None, date_option("--from", "The first day to draw.")] = None,
    last: Annotated[datetime | None, date_option("--to", "The last day to draw.")] = None,
    step: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Draw only the Nth of the steps.")
    ] = None,
    quiet: Quiet = False,
    debug: Debug = False,
) -> None:
    """Draw a map, a film, a sheet of days, or a chart through time."""
    with running(quiet, debug):
        from mra_cli.app.plotting.run import Request, plot_files

        request = Request(
            dates=as_dates(day, first, last),
            step=step,
            variable=variable,
            region=region,
            limits=limits,
            title=title,
            label=label,
            is_sheet=sheet,
            places=[as_place(text, is_on_earth=False) for text in at or ()],
            areas=areas,
            is_mean=mean,
            fps=fps,
        )
        plot_files(files, output, request)


def main() -> None:
    """Run the command line."""
    # The workers fill the cores, so BLAS need not even start its threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OMP_THREAD_LIMIT", "1")  # CHOLMOD asks for four, whatever the cores
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # cron may have no locale
    # Nearly all objects come from imports and last to the end. Looking among them for cycles, as
    # they load and again at exit, would take a fifth of a small job.
    gc.set_threshold(200_000)
    try:
        app(prog_name="mra")
    finally:
        gc.freeze()
