"""Turn a config into a checked plan, or into a list of all that is wrong with it."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from coupleflow.errors import InputError, Problems, listing
from coupleflow.settings.file import read_config
from coupleflow.settings.parse import parse_settings, salvage_settings
from coupleflow.workflow.analyses import analyses_of
from coupleflow.workflow.applications import Application
from coupleflow.workflow.checks import check_cohorts, check_output, check_stages
from coupleflow.workflow.costs import describe_total
from coupleflow.workflow.overview import all_costs, describe
from coupleflow.workflow.plan import Plan, find_plan
from coupleflow.workflow.warnings import warnings_of


def inspect(config: Mapping[str, Any], problems: Problems) -> Plan | None:
    """Go on past each fault. Unreadable recordings are left in the plan's `headers.faults`."""
    with problems.collect():
        parse_settings(config)
    settings, faulty = salvage_settings(config)
    if settings is None:
        return None
    plan = find_plan(settings, problems)
    with problems.collect():
        check_output(plan)
    check_cohorts(plan, problems)
    # A default that stands in for a faulty setting would only cause false alarms.
    if not faulty & {"cleaning", "sources", "coupling"}:
        check_stages(plan, problems)
        for name, analysis in analyses_of(plan).items():
            if not faulty & {name, "cohorts", "tms"}:
                analysis.check(problems)
        for name, own in settings.apply.items():
            if own.contrast in plan.contrasts or own.cohort in plan.cohorts:
                with problems.collect():
                    Application(plan, name).check()
    return plan


def checked_plan(config: Mapping[str, Any], may_lack_some: bool = False) -> Plan:
    """With `may_lack_some`, a few unreadable recordings are no reason to hold up the others."""
    problems = Problems()
    plan = inspect(config, problems)
    faults = plan.headers.faults.values() if plan else ()
    if plan and (problems.messages or not may_lack_some or 2 * len(faults) > len(plan.recordings)):
        for fault in faults:
            problems.add(fault)
    problems.raise_any()
    assert plan is not None
    return plan


def plan_or_exit(
    config: Mapping[str, Any], config_files: Sequence[Any], is_main: bool, is_dry_run: bool
) -> Plan:
    """Each cluster job reads the Snakefile again, and need not repeat the main process's checks."""
    try:
        if not is_main:
            return find_plan(parse_settings(config), Problems())
        for path in config_files:
            read_config(Path(path))
        plan = checked_plan(config, may_lack_some=not is_dry_run)
    except InputError as error:
        lines = "".join(f"\n  - {line}" for line in str(error).splitlines())
        sys.exit(f"coupleflow cannot start with {listing(config_files) or 'this config'}:{lines}")
    told = [*describe(plan), describe_total(all_costs(plan))]
    told += [f"Warning: {warning}" for warning in warnings_of(plan)]
    if faults := plan.headers.faults.values():
        told += [f"Error: {fault}" for fault in faults]
        told += ["The other recordings are processed now; the analysis waits for these."]
    sys.stderr.write("".join(f"{line}\n" for line in told))
    return plan
