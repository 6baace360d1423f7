"""What `coupleflow run` shows while the workflow runs."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

Work = Sequence[tuple[str, float]]

# Until this share is done, the pace leans on the estimate.
_PRIOR_SHARE = 0.05
# Without a terminal: the least time between two lines, and how many there are at most.
_QUIET_SECONDS, _MOST_LINES = 10, 12


@dataclass
class Stage:
    jobs: int = 0
    seconds: float = 0
    jobs_done: int = 0
    seconds_done: float = 0


class Progress:
    """The state of a run, in estimated seconds of work. The pace so far gives the time left."""

    def __init__(
        self, work: Work, lanes: int | None, clock: Callable[[], float] = time.monotonic
    ) -> None:
        """Start the clock. `lanes` is how many jobs run at a time: None on a cluster."""
        self.stages = {name: Stage() for name, _ in work}
        self.whole, self._lanes, self._clock = Stage(), lanes, clock
        self._started = self._last_done = clock()
        for name, seconds in work:
            for stage in (self.stages[name], self.whole):
                stage.jobs += 1
                stage.seconds += seconds

    def add(self, done: Work) -> None:
        self._last_done = self._clock()
        for name, seconds in done:
            for stage in (self.stages[name], self.whole):
                stage.jobs_done += 1
                stage.seconds_done += seconds

    @property
    def elapsed(self) -> float:
        return self._clock() - self._started

    def seconds_left(self, stage: Stage) -> float | None:
        assumed = _PRIOR_SHARE * self.whole.seconds if self._lanes else 0
        if not (work := self.whole.seconds_done + assumed):
            return None
        pace = (self._last_done - self._started + assumed / (self._lanes or 1)) / work
        return pace * max(0, stage.seconds - stage.seconds_done)

    def outlook(self, stage: Stage) -> str:
        if stage.jobs_done == stage.jobs:
            return "done"
        left = self.seconds_left(stage)
        return "" if left is None else f"about {duration(left)} left"

    def line(self) -> str:
        stages = self.stages.items()
        begun = [
            f"{name} {stage.jobs_done}/{stage.jobs}" for name, stage in stages if stage.jobs_done
        ]
        share = self.whole.seconds_done / self.whole.seconds
        times = ", ".join(filter(None, [duration(self.elapsed), self.outlook(self.whole)]))
        return f"{share:.0%} after {times}: {', '.join(begun)}"

    def __rich__(self) -> Table:
        table = Table.grid(padding=(0, 2))
        for justify in ("left", "left", "right", "left"):
            table.add_column(justify=justify)
        for name, stage in (*self.stages.items(), ("all", self.whole)):
            is_done = stage.jobs_done == stage.jobs
            bar = ProgressBar(
                stage.seconds, stage.seconds if is_done else stage.seconds_done, width=30
            )
            table.add_row(name, bar, f"{stage.jobs_done}/{stage.jobs}", self.outlook(stage))
        return table


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(1, round(seconds))} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class Display:
    """A view of the progress: bars on a terminal, and elsewhere a plain line now and then."""

    def __init__(self, progress: Progress, console: Console) -> None:
        self.progress, self._console = progress, console
        self._live = Live(progress, console=console, refresh_per_second=1)
        self._steps_shown, self._shown_at = 0, 0.0
        if console.is_interactive:
            self._live.start(refresh=True)

    def add(self, done: Work) -> None:
        progress = self.progress
        progress.add(done)
        steps = int(_MOST_LINES * progress.whole.seconds_done / progress.whole.seconds)
        is_due = steps > self._steps_shown and progress.elapsed > self._shown_at + _QUIET_SECONDS
        if is_due and not self._console.is_interactive:
            self._steps_shown, self._shown_at = steps, progress.elapsed
            self._console.out(progress.line(), highlight=False)

    def close(self) -> None:
        self._live.stop()
