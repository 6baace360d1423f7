from coupleflow.report.entry import Section


def section(entry, gallery):
    title = f"Clean time in {entry.name}"
    return Section(title=title, heading=title)
