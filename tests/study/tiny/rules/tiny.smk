TINY = PLAN.analyses["tiny"]


rule tiny:
    """Add up each group's clean time."""
    input:
        cleaning=TINY.files(PATHS.cleaning),
    output:
        **TINY.paths(TINY.reported()),
    log:
        PATHS.log("tiny", "{contrast}"),
    resources:
        **requests(TINY.cost),
    params:
        revision=revision(1),
        rows=TINY.rows,
        counts=TINY.counts,
        unit_seconds=TINY.settings.unit_seconds,
    script:
        "../scripts/tiny/result.py"
