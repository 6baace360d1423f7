from coupleflow.findings import Caveat, Finding


def conclude(entry):
    cases, controls = entry.statistics["case"], entry.statistics["control"]
    yield Finding("time", f"The {entry.groups.case} group has {cases:g} units.", is_headline=True)
    yield Finding("more", "The cases have more time." if cases > controls else "They have no more.")
    if 2 * sum(entry.design.is_case) != len(entry.design.is_case):
        yield Caveat("sizes", "The groups differ in size.", withholds=("more",))
