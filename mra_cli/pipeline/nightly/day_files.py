"""A day's files: which they are, whether they changed, and which are damaged."""

import logging
from datetime import date, timedelta
from pathlib import Path

from mra_cli.config.schema import Config
from mra_cli.data.times import DAY, day_number, to_datetime
from mra_cli.errors import InputError, TooLittleDataError
from mra_cli.pipeline import paths
from mra_cli.pipeline.ingest.inputs import Inputs, find_files, no_file_on
from mra_cli.pipeline.ingest.loading import may_inform
from mra_cli.pipeline.nightly import digests
from mra_cli.readers.containers import Source

log = logging.getLogger(__name__)


class DayFiles:
    """Opens a day's files, and goes on without those that are damaged."""

    def __init__(self, config: Config, day: date) -> None:
        self.config, self.day = config, day
        self.damaged: dict[str, InputError] = {}
        self.named_days: dict[Source, int | None] = {}
        self.failure: InputError | TooLittleDataError | None = None
        self.inputs: Inputs | None = None
        try:
            self.named_days = find_files(config, day)
            self.inputs = Inputs(config, day, self.named_days, self._note_damage)
        except (InputError, TooLittleDataError) as error:
            self.failure = error

    def _note_damage(self, source: Source, error: InputError) -> None:
        named_day = self.named_days[source]
        if named_day is None or named_day >= day_number(self.day) - self.config.time.window[0]:
            self.damaged[str(source)] = error

    def _used(self, window: tuple[int, int]) -> list[str]:
        """Return the files that may inform the day through this window."""
        if self.inputs is None or not self.inputs.granules:
            return []
        step, granules = self.inputs.steps()[0], self.inputs.granules
        return list(dict.fromkeys(g.label for g in granules if may_inform(g, step, window)))

    def has_own(self) -> bool:
        """Say whether any file is of the day itself."""
        return bool(self._used((0, 0)))

    def fingerprint(self) -> str:
        """Digest every file that the day's map depends on."""
        config = self.config
        noon = to_datetime((day_number(self.day) + 0.5) * DAY)
        inputs = map(Path, (*self._used(config.time.window), *self.damaged))
        covariates = (
            paths.on_date(entry.file, noon - timedelta(entry.days_before))
            for entry in config.covariates
        )
        return digests.of_files([*inputs, *paths.auxiliary_files(config), *covariates])

    def readable(self) -> Inputs:
        """Return the inputs that can be read to their end.

        Stop if the day's own files are all damaged, if its whole window has none, or if it has
        none of its own and must.
        """
        if self.inputs is not None:
            self._drop_unreadable(self.inputs)
        has_own = self.has_own()
        for label, damage in self.damaged.items():
            if not has_own and self.named_days[Path(label)] in (day_number(self.day), None):
                raise damage
            log.warning("Went on without one file. %s", damage)
        if self.inputs is None or not self.inputs.granules:
            damage_first = [*self.damaged.values(), self.failure]
            raise next(filter(None, damage_first), no_file_on(self.config, self.day))
        if not has_own and not self.config.nightly.fill_missing_days:
            raise no_file_on(self.config, self.day)
        return self.inputs

    def _drop_unreadable(self, inputs: Inputs) -> None:
        used = self._used(self.config.time.window)
        granules = [granule for granule in inputs.granules if granule.label in used]
        for granule in granules:
            try:
                if granule.steps_in_file == 1:
                    inputs.pixels(granule)
            except InputError as error:
                self.damaged[granule.label] = error
        inputs.narrow_to([granule for granule in granules if granule.label not in self.damaged])
