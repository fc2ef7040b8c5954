"""`mra validate`: refit on every split, and score what was hidden."""

import logging
from datetime import date
from pathlib import Path

from mra_cli.config.schema import Config
from mra_cli.errors import ConfigError
from mra_cli.pipeline import paths
from mra_cli.pipeline.ingest.inputs import Inputs
from mra_cli.pipeline.ingest.loading import scene_loader
from mra_cli.pipeline.ingest.steps import Step
from mra_cli.pipeline.jobs.start import Summary, started
from mra_cli.pipeline.validation.splits import Split, holdout_splits
from mra_cli.pipeline.validation.trials import Trial, run_trial, score
from mra_cli.pipeline.validation.truth import truth_splits

log = logging.getLogger(__name__)


def validate(
    configs: dict[str, Config], day: date | None, truth: Path | None, report: Path | None
) -> Summary:
    """Score each configuration on the first one's splits."""
    splits: list[Split] = []
    trials: dict[str, list[Trial]] = {}
    page = None
    for name, config in configs.items():
        with started(config, day) as (inputs, engine):
            if report is not None:
                paths.refuse_overwriting(report, config, [*inputs.sources, truth, Path(name)])
            splits = splits or list(
                truth_splits(inputs, truth) if truth else holdout_splits(inputs, engine)
            )
            own = trials.setdefault(name, [])
            scene_of = scene_loader(inputs)
            for number, split in enumerate(splits, 1):
                log.info(
                    "%sSplit %d of %d", f"{name}: " if len(configs) > 1 else "", number, len(splits)
                )
                scene = scene_of(_same_step(inputs, split, name))
                own.append(run_trial(split, scene, engine))
                if not own[-1].fit.converged:
                    log.warning("The fit did not converge on split %d.", number)
            if report is not None and page is None:
                from mra_cli.pipeline.validation.report import Report  # matplotlib is slow to load

                page = Report(inputs, splits[0].step, engine)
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
    quantity, steps = inputs.quantity, inputs.steps()
    if split.hides and (split.step not in steps or quantity != split.test.quantity):
        raise ConfigError(
            f"{name} reads other data than the first configuration. Compare configurations on the "
            "same input."
        )
    return split.step if split.step in steps else steps[0]


def _describe(trial: Trial) -> Summary:
    fit = {
        key: getattr(trial.fit, key)
        for key in ("time", "n", "family", "trend", "parameters", "converged")
    }
    return fit | {"clouds": trial.split.origin, "scores": score([trial])}
