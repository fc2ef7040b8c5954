"""`mra validate`: refit on every split, and score what was hidden."""

import logging
from collections.abc import Sequence
from pathlib import Path

from mra_cli.app import paths
from mra_cli.app.ingest.inputs import Inputs
from mra_cli.app.ingest.opening import open_inputs
from mra_cli.app.ingest.steps import Step
from mra_cli.app.jobs.fits import NewFits
from mra_cli.app.jobs.shared import InputOpener, Summary, job_of
from mra_cli.app.validation.matchups import write_matchups
from mra_cli.app.validation.rivals import rival_scores, rival_values
from mra_cli.app.validation.splits import Split, holdout_splits
from mra_cli.app.validation.trials import Trial, run_trial, score
from mra_cli.app.validation.truth import truth_splits
from mra_cli.app.validation.verdict import verdict
from mra_cli.config.schema import Config, InputFile
from mra_cli.data.times import Dates
from mra_cli.errors import ConfigError
from mra_cli.progress import series_of

log = logging.getLogger(__name__)


def validate(
    configs: dict[str, Config],
    dates: Dates,
    truth: InputFile | None = None,
    report: Path | None = None,
    matchups: Path | None = None,
    against: Sequence[Path] = (),
    opener: InputOpener = open_inputs,
) -> Summary:
    """Score each configuration on the first one's splits."""
    splits: list[Split] = []
    trials: dict[str, list[Trial]] = {}
    rivals: list[Summary] = []
    page, alarms = None, {}
    for name, config in configs.items():
        with job_of(opener(config, dates)) as job:
            inputs, engine = job.inputs, job.engine
            for target in filter(None, (report, matchups)):
                read = [*inputs.sources, truth and truth.file, *against, Path(name)]
                paths.refuse_overwriting(target, config, read)
            splits = splits or list(
                truth_splits(job, truth) if truth else holdout_splits(inputs, engine)
            )
            configuration_trials, whole = trials.setdefault(name, []), NewFits(job)
            if truth and job.series:
                whole.of_series  # noqa: B018 (fitted first, so that its choice is told)
            with series_of(
                len(splits), f"Testing {name} on", "steps" if truth else "splits"
            ) as advance:
                for number, split in enumerate(splits, 1):
                    configuration_trials.append(
                        run_trial(split, _same_step(inputs, split, name), whole)
                    )
                    if not configuration_trials[-1].fit.converged:
                        log.warning("The fit did not converge on split %d.", number)
                    advance(f"Split {number} of {len(splits)}")
            alarms[name] = job.alarms
            for path in against if len(trials) == 1 else ():
                values = rival_values(inputs, path, configuration_trials)
                rivals.append(rival_scores(path, values, configuration_trials))
            if report is not None and page is None:
                from mra_cli.app.validation.report import Report  # matplotlib is slow to load

                page = Report(splits[0].step, whole, truth.file if truth else None)
    if report is not None and page is not None:
        page.write(trials, rivals, report)
    if matchups is not None:
        write_matchups(trials, matchups)
    first = next(iter(trials.values()))
    return {
        "verdict": verdict(trials, rivals),
        "units": inputs.quantity.units,
        "scores": score(first),
        "baseline": score(first, "nearest"),
        "against": rivals,
        "alarms": next(iter(alarms.values())),
        "configurations": [
            {
                "name": name,
                "scores": score(configuration_trials),
                "splits": list(map(_describe, configuration_trials)),
            }
            for name, configuration_trials in trials.items()
        ],
    }


def _same_step(inputs: Inputs, split: Split, name: str) -> Step:
    """Return a configuration's own step for a split, whose test values are the first one's."""
    quantity, tested = inputs.quantity, split.test.quantity
    is_same = quantity == tested if split.hides else quantity.units == tested.units
    steps = [step for step in inputs.steps if step == split.step]
    if not steps and not split.hides:  # true values can test another product of the same day
        steps = [step for step in inputs.steps if step.is_within((0, 0), split.step)]
    if not is_same or not steps:
        raise ConfigError(
            f"{name} reads other data than the first configuration. Compare configurations on the "
            "same input."
        )
    if inputs.is_log and (split.test.measured() <= 0).any():
        raise ConfigError(
            f"{name} takes logarithms, and some test values are not positive. Name it first, so "
            "that they are left out."
        )
    return steps[0]


def _describe(trial: Trial) -> Summary:
    fit = {
        key: getattr(trial.fit, key)
        for key in ("time", "n", "family", "trend", "parameters", "converged")
    }
    return fit | {"clouds": trial.split.origin, "scores": score([trial])}
