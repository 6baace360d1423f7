"""What happens around the jobs of one run, with the engine or without it."""

import signal
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TextIO

from snakemake.settings.enums import RerunTrigger

from coupleflow.errors import InputError, listing
from coupleflow.workflow.cluster import explain, patience_seconds
from coupleflow.workflow.corrections import complete_tables
from coupleflow.workflow.costs import seconds_of, stage_of
from coupleflow.workflow.disk import full_disk_message, is_full, tells_of_full_disk
from coupleflow.workflow.events import INTERRUPTED, name_report, say, send
from coupleflow.workflow.handover import save_plan
from coupleflow.workflow.job import errors_in_logs
from coupleflow.workflow.lock import lock_output
from coupleflow.workflow.plan import Plan
from coupleflow.workflow.receipts.audit import Audit, redo_line
from coupleflow.workflow.receipts.markers import MARKER, mark_outdated
from coupleflow.workflow.receipts.steps import Deferred, Steps

_MOST_REFUSALS = 3


class Run:
    def __init__(
        self, workflow: Any, plan: Plan, targets: Callable[[], list[str]], analyses: Iterable[str]
    ) -> None:
        """Make it once all rules are defined. `analyses` names all that the package has."""
        self.workflow, self.plan, self.steps = workflow, plan, Steps(workflow, plan.paths.prefix)
        # What the cluster has refused, for the last lines.
        self.refusals: list[str] = []
        self._targets, self._analyses = targets, [*analyses]
        self._started, self._was_interrupted = time.time(), False
        self._outdated: dict[str, str] = {}
        self._lock: TextIO | None = None
        for rule in workflow.rules:
            # Snakemake calls these before it decides what to run, even if that is nothing.
            rule.set_input(self._prepare_once)
            if rule.script:
                rule.set_params(
                    made_by=lambda wildcards, input: Deferred(self.steps.made_by, input)
                )
        self._is_prepared = not workflow.is_main_process

    def has_made(self, paths: Sequence[str]) -> bool:
        """Return whether a job's outputs are there, with a receipt for what the study asks."""
        if not all(Path(path).exists() for path in paths):
            return False
        audit = Audit(self.steps.behind(paths))
        return not any(log is None or audit.fault(log) for log in self.steps.made_by(paths))

    def start(self) -> None:
        """Snakemake's `onstart`, which comes only if there is work."""
        workflow, dag = self.workflow, self.workflow.dag
        if not workflow.local_exec:
            save_plan(self.plan)
        order = {rule: at for at, rule in enumerate(workflow.rules)}
        jobs = sorted(dag.needrun_jobs(), key=lambda job: order[job.rule])
        jobs = [job for job in jobs if job.rule.script]
        say("reruns", self._describe_others(jobs))
        work = [(job.jobid, stage_of(job), seconds_of(job)) for job in jobs]
        send("planned", {"work": work, "lanes": workflow.cores if workflow.local_exec else None})
        if threading.current_thread() is threading.main_thread():
            self._note_interrupts()

    def succeed(self) -> None:
        if self._outdated:
            audit = self._audit_of_study()
            self._mark(audit)
            self._outdated = audit.outdated()
        self._name_report()

    def fail(self) -> None:
        """Put this run's errors last, where Snakemake's own messages have not buried them."""
        paths = self.plan.paths
        refusals = [*dict.fromkeys(map(explain, self.refusals))][:_MOST_REFUSALS]
        lines = errors_in_logs(paths.logs, self._started) + refusals
        if self._was_interrupted:
            lines = [INTERRUPTED]
        elif full := [folder for folder in (paths.root, ".") if is_full(folder)]:
            lines = [full_disk_message(full[0])]
        say("ending", ["", *lines, ""] if lines else [])
        try:
            self._mark(self._audit_of_study())
        except OSError as error:  # the notes of the start stay
            if not tells_of_full_disk(str(error)):
                raise

    def _prepare_once(self, wildcards: Any) -> list[str]:
        if not self._is_prepared and self.workflow.dag_settings:  # `export` reads the rules alone
            self._is_prepared = True
            try:
                self._prepare()
            except (InputError, OSError) as error:
                is_disk = tells_of_full_disk(str(error))
                say("ending", [full_disk_message(self.plan.paths.root) if is_disk else str(error)])
                sys.exit(1)
        return []

    def _prepare(self) -> None:
        """Lock the output, and have Snakemake redo all in it that does not match its receipt."""
        workflow, paths = self.workflow, self.plan.paths
        settings = workflow.execution_settings  # None for commands such as --summary
        does_write = settings is not None and not workflow.dryrun
        is_fresh = not any(paths.output.glob("*"))
        if does_write and settings.lock:
            self._lock = lock_output(paths, workflow.local_exec)
        patience_seconds()  # a faulty value is refused before the first job
        # Receipts do what these triggers do, and stay true where Snakemake's records do not.
        if workflow.dag_settings.rerun_triggers == RerunTrigger.all():
            workflow.dag_settings.rerun_triggers = {RerunTrigger.MTIME, RerunTrigger.SOFTWARE_ENV}
        if not is_fresh:
            audit = self._audit_of_study()
            if settings is None and any(word.startswith("--report") for word in sys.argv):
                audit.require_current(self._targets(), "First run the workflow again.")
            self._redo_outdated(audit)
            if does_write:
                audit.complete_bare_receipts()
                if folders := self._mark(audit):
                    line = f"No longer part of the study, and marked by {MARKER}: files in"
                    say("reruns", [f"{line} {listing(folders, 3)}."])
                self._name_report()
        if does_write:
            say("warnings", complete_tables(self.plan))  # before a job deletes its former outputs
            send("started", None)

    def _redo_outdated(self, audit: Audit) -> None:
        self._outdated = audit.outdated()
        # This is the set that --forcerun fills. It makes no job a target.
        self.workflow.dag.forcefiles.update(audit.steps[log].outputs[0] for log in self._outdated)
        if self._outdated:
            needed = self.steps.behind(self._asked_for())
            say("reruns", audit.describe(needed.keys() & self._outdated))

    def _asked_for(self) -> list[str]:
        """Return the files that the command names, itself or through their rules."""
        dag = self.workflow.dag
        of_rules = (rule.output or self._targets() for rule in dag.targetrules)
        return [*dag.targetfiles, *(path for paths in of_rules for path in paths)]

    def _audit_of_study(self) -> Audit:
        return Audit(self.steps.behind([*self._targets(), *self._asked_for()]))

    def _mark(self, audit: Audit) -> list[Path]:
        return mark_outdated(self.plan.paths.output, self._analyses, audit)

    def _name_report(self) -> None:
        report = self.plan.paths.report
        if Path(report).exists() and self.plan.paths.log("report") not in self._outdated:
            name_report(report)

    def _describe_others(self, jobs: Iterable[Any]) -> list[str]:
        """Return what Snakemake redoes for reasons of its own."""
        rules = Counter(
            job.rule.name
            for job in jobs
            if job.log[0] not in self._outdated and any(map(Path.exists, map(Path, job.output)))
        )
        why = "you asked for it, or files of it or before it are missing, unfinished or newer"
        return [redo_line(rules, why)] if rules else []

    def _note_interrupts(self) -> None:
        def note(*_: object) -> None:
            self._was_interrupted = True
            raise KeyboardInterrupt

        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, note)
