"""Maps of a series: one step, a film of them all, or a sheet."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import ndimage

from mra_cli import limits
from mra_cli.app.plotting.results import Frame, Results
from mra_cli.progress import series_of
from mra_cli.writers.pictures import film
from mra_cli.writers.pictures.colours import Kind, Limits, Scale, scale_for
from mra_cli.writers.pictures.figures import save_figure
from mra_cli.writers.pictures.maps import Maps, Panel, draw_maps, sd_panel

log = logging.getLogger(__name__)

_MOST_ON_SHEET = 62  # two months of days; more would each be too small to read
_SAMPLED_STEPS, _SAMPLED_CELLS = 60, 50_000  # from which a series' scale is set
_NO_MAP = "no map of this step"


class Scenes:
    """Draws some results with the user's colour limits and title."""

    def __init__(
        self, results: Results, ends: Limits | None, title: str | None, is_alone: bool
    ) -> None:
        self.results, self.ends, self.title = results, ends, title
        self.shows_all = results.is_filled and not is_alone

    def _layer(self, frame: Frame) -> Panel:
        name = self.results.quantity.name
        kind: Kind = "sd" if name.endswith(("_sd", "_error")) else "value"
        return Panel(
            name,
            self.results.values(frame),
            kind,
            _NO_MAP if self.results.is_filled else "no value",
        )

    def _panels(self, frame: Frame) -> list[Panel]:
        results, layer = self.results, self._layer(frame)
        if not self.shows_all:
            return [layer]
        is_observed, values = results.is_observed(frame), layer.values
        if results.is_from_swaths:  # whose pixels miss some cells in stripes, as no cloud does
            is_observed |= ndimage.binary_closing(is_observed, np.ones((4, 4)))
        return [
            Panel(
                "Where it was observed",
                np.where(is_observed, values, np.nan),
                if_empty="no clear pixel",
            ),
            Panel("Filled", values, if_empty=_NO_MAP),
            sd_panel(results.sd(frame), values, results.quantity),
        ]

    def _scales(self, frames: list[Frame], is_sheet: bool = False) -> dict[Kind, Scale]:
        samples: dict[Kind, list[np.ndarray]] = {}
        for frame in _spread(frames, _SAMPLED_STEPS):
            for panel in [self._layer(frame)] if is_sheet else self._panels(frame)[-2:]:
                seen = panel.values[np.isfinite(panel.values)]
                samples.setdefault(panel.kind, []).append(
                    seen[:: len(seen) // _SAMPLED_CELLS + 1].copy()
                )
        return {
            kind: scale_for(images, kind, self.results.quantity, None if number else self.ends)
            for number, (kind, images) in enumerate(samples.items())
        }

    def _heading(self, when: str) -> str:
        return ", ".join(filter(None, (self.title or self.results.quantity.title, when)))

    def write_map(self, target: Path) -> None:
        """Draw the first step that has a value, and say how to see the others."""
        results, frames = self.results, self.results.frames
        frame = next(
            (frame for frame in frames if np.isfinite(results.values(frame)).any()), frames[0]
        )
        if len(frames) > 1:
            log.info(
                "Drew %s, one of %s steps. --date or --step chooses one, --sheet draws them all, "
                "and an output that ends in .gif is a film.",
                frame.label,
                f"{len(frames):,}",
            )
        panels, heading = self._panels(frame), self.title or self._heading(frame.label)
        if not np.isfinite(panels[-1].values).any():
            log.warning("%s has no value to draw.", frame.label or frame.path)
        figure = draw_maps(results.grid, results.quantity, panels, heading, self._scales([frame]))
        save_figure(figure, target)

    def write_sheet(self, target: Path) -> None:
        """Draw the steps side by side, on one scale."""
        every = self.results.frames
        frames = every[:: -(-len(every) // _MOST_ON_SHEET)]
        if len(frames) < len(every):
            log.info(
                "Drew %d of the %s steps, evenly spaced. --from and --to choose a shorter run.",
                len(frames),
                f"{len(every):,}",
            )
        scales = self._scales(frames, is_sheet=True)
        maps = Maps(self.results.grid, [*scales] * len(frames), scales, is_sheet=True)
        for number, frame in enumerate(frames):
            maps.show(number, replace(self._layer(frame), title=frame.label))
        maps.head(self._heading(""))
        save_figure(maps.figure, target)

    def write_film(self, target: Path, fps: float) -> None:
        """Draw a frame for each step, on one scale."""
        frames = self.results.frames
        limits.refuse_over(
            limits.FRAMES, len(frames), "frames", "Choose some with --from and --to."
        )
        scales = self._scales(frames)
        kinds = [panel.kind for panel in self._panels(frames[0])]
        maps = Maps(self.results.grid, kinds, scales, dpi=film.DPI)

        def states() -> Iterator[Figure]:
            with series_of(len(frames), "Drawing") as advance:
                for frame in frames:
                    for number, panel in enumerate(self._panels(frame)):
                        maps.show(number, panel)
                    maps.head(self._heading(frame.label))
                    yield maps.figure
                    advance(frame.label)

        film.write_film(target, states(), scales, fps)


def _spread(frames: list[Frame], most: int) -> list[Frame]:
    return [
        frames[index]
        for index in np.unique(np.linspace(0, len(frames) - 1, most).round().astype(int))
    ]
