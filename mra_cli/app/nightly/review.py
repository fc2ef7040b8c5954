"""What has changed in the past since the last night, and which days' maps that outdates."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple

from mra_cli.app import digests, paths
from mra_cli.app.ingest.alarms import REPORTED, Alarm
from mra_cli.app.ingest.finding import find_files
from mra_cli.app.nightly.memory import Memory
from mra_cli.app.nightly.state import Known, State
from mra_cli.config.schema import Config
from mra_cli.data.times import Dates, day_number, from_day_number


class Review(NamedTuple):
    """The state that knows of the changes, and what the operator has not yet heard of."""

    state: State
    alarms: list[Alarm]


def review(state: State, memory: Memory, day: date, command: str) -> Review:
    """Compare the remembered days round one with what the state knew of them.

    `command` starts this job, as an alarm's remedy has to.
    """
    newest, span = state.newest(day), timedelta(memory.span)
    known = _presumed(state, day - span) if state.known is None else state.known
    # Another reading gives other pixels, but a changed setting redoes only the days asked for.
    is_comparable = state.known is not None and state.reading == memory.reading
    lost = [n for n, was in known.items() if was.content and max(day, newest) - span <= n <= day]
    lost = [n for n in lost if day_number(n) not in memory.headers]
    now = {n: was for n, was in known.items() if n not in lost and n >= memory.oldest(day, newest)}
    alarms = [_lost(day, lost)] if lost else []
    checks, vanished = memory.checks(day), _lacking(memory, day)
    for number in sorted(n for n in memory.headers if abs(n - day_number(day)) <= memory.depth):
        then = from_day_number(number)
        was, content = known.get(then, Known()), memory.content(number)
        # An old day's witnesses are being forgotten, and its verdict is no longer news.
        is_recent = day - then <= max(span / 2, timedelta(memory.config.nightly.catch_up_days))
        found = checks.alarms_at(number) if checks and is_recent else []
        names = {_name(alarm): alarm for alarm in found}
        failures = sorted(name for name, alarm in names.items() if alarm.is_failure)
        now[then] = Known(
            content=content,
            failures=failures if is_recent else was.failures,
            told=sorted({*names, *was.told} if content == was.content else names),
            has_vanished=number in vanished or (was.has_vanished and content == was.content),
        )
        alarms += [a for name, a in names.items() if name not in was.told or content != was.content]
        alarms += [_vanished(then, command)] if number in vanished and not was.has_vanished else []
        is_changed = (content, now[then].failures) != (was.content, was.failures)
        if is_comparable and is_changed and (then in known or then >= newest - span):
            has_misled = content != was.content or len(failures) > len(was.failures)
            state = outdated(
                state, then, memory.config, memory.span, has_misled and bool(was.content)
            )
    return Review(state.model_copy(update={"known": now, "reading": memory.reading}), alarms)


def outdated(state: State, day: date, config: Config, span: int, has_misled: bool) -> State:
    """Mark the maps that a day's input entered. If it `has_misled`, mark a model too."""
    before, after = config.time.window
    first, last = day - timedelta(after), day + timedelta(max(span, before))
    days = {
        then: outcome.model_copy(update={"stale": "new"})
        for then, outcome in state.days.items()
        if first <= then <= last and (outcome.output or outcome.is_held) and not outcome.stale
    }
    fit = state.good_fit
    if fit and has_misled and first <= fit.day <= last:
        fit = fit.model_copy(update={"is_misled": True})
    return state.model_copy(update={"days": state.days | days, "good_fit": fit})


def as_spans(days: Iterable[date]) -> str:
    """Name some days in a message, with each run of them by its ends."""
    runs: list[list[date]] = []
    for day in sorted(days):
        if runs and day - runs[-1][-1] == timedelta(1):
            runs[-1][1:] = [day]
        else:
            runs.append([day])
    return paths.listed(" to ".join(map(str, run)) for run in runs)


def _lacking(memory: Memory, day: date) -> set[int]:
    """Return the days that have lost a file, though an older day of their sensors has not."""
    today, sensors, found = day_number(day), set[str](), set[int]()
    files = find_files(memory.config, Dates(day), (memory.span, 0), is_required=False)
    marks = {*digests.marks(files).values()}
    for number in sorted(n for n in memory.headers if today - memory.span <= n <= today):
        own = {source.sensor for source in memory.headers[number].passes}
        if marks.issuperset(memory.headers[number].marks):
            sensors |= own
        elif memory.content(number) and own <= sensors:
            found.add(number)
    return found


def _presumed(state: State, first: date) -> dict[date, Known]:
    """An earlier release's state says only which days had files."""
    has_history = state.good_fit is not None and state.good_fit.history_days is not None
    days = (day for day, one in state.days.items() if day >= first and one.had_own and one.output)
    return {day: Known(content="unknown") for day in days if has_history}


def _name(alarm: Alarm) -> str:
    """A patch is the same one though its outline changes."""
    what = "shift" if not alarm.is_failure else "part" if alarm.place else "whole"
    return f"{alarm.source}: {what}"


def _lost(day: date, lost: list[date]) -> Alarm:
    message = (
        f"The history of {as_spans(lost)} is lost or damaged, or was read with other settings, and "
        "its inputs are gone. The maps go on without it. Restore those inputs to mend it."
    )
    return Alarm(str(day), "history", "lost history", REPORTED, message, len(lost))


def _vanished(day: date, command: str) -> Alarm:
    message = (
        f"A file of {day} has vanished, while older ones are still there. Its pixels stay in the "
        f"history. If it was faulty, take it back with `{command} --withdraw {day}`."
    )
    return Alarm(str(day), "input.files", "vanished file", REPORTED, message)
