"""`mra validate`: refit on every split, and score what was hidden."""

import logging
from pathlib import Path

from mra_cli.config.schema import Config
from mra_cli.data.times import Dates
from mra_cli.errors import ConfigError
from mra_cli.pipeline import paths
from mra_cli.pipeline.ingest.inputs import Inputs
from mra_cli.pipeline.ingest.steps import Step
from mra_cli.pipeline.jobs.shared import NewFits, Summary, started
from mra_cli.pipeline.validation.splits import Split, holdout_splits
from mra_cli.pipeline.validation.trials import Trial, run_trial, score
from mra_cli.pipeline.validation.truth import truth_splits

log = logging.getLogger(__name__)


def validate(
    configs: dict[str, Config], dates: Dates, truth: Path | None, report: Path | None
) -> Summary:
    """Score each configuration on the first one's splits."""
    splits: list[Split] = []
    trials: dict[str, list[Trial]] = {}
    page = None
    for name, config in configs.items():
        with started(config, dates) as job:
            inputs, engine = job.inputs, job.engine
            if report is not None:
                paths.refuse_overwriting(report, config, [*inputs.sources, truth, Path(name)])
            splits = splits or list(
                truth_splits(job, truth) if truth else holdout_splits(inputs, engine)
            )
            own, whole = trials.setdefault(name, []), NewFits(job)
            for number, split in enumerate(splits, 1):
                log.info(
                    "%sSplit %d of %d", f"{name}: " if len(configs) > 1 else "", number, len(splits)
                )
                own.append(run_trial(split, _same_step(inputs, split, name), whole))
                if not own[-1].fit.converged:
                    log.warning("The fit did not converge on split %d.", number)
            if report is not None and page is None:
                from mra_cli.pipeline.validation.report import Report  # matplotlib is slow to load

                page = Report(splits[0].step, whole)
    if report is not None and page is not None:
        page.write(trials, report)
    first = next(iter(trials.values()))
    return {
        "units": inputs.quantity.units,
        "scores": score(first),
        "baseline": score(first, "nearest"),
        "configurations": [
            {"name": name, "scores": score(own), "splits": list(map(_describe, own))}
            for name, own in trials.items()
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
