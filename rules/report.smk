from coupleflow.study.overview import overview

FOLDERS = {name: own.folder for name, own in SETTINGS.cohorts.items() if PLAN.used_of(name)}


rule dataset_description:
    """Declare the output, and each cohort's folder in it, a BIDS derivative."""
    output:
        whole=PATHS.description,
        cohorts=expand(PATHS.cohort_description, cohort=list(FOLDERS)),
    log:
        PATHS.log("dataset_description"),
    localrule: True
    conda:
        "../envs/coupleflow.yaml"
    params:
        revision=revision(1),
        folders=FOLDERS,
    script:
        "../scripts/report/dataset_description.py"


rule report:
    """Write the HTML report, and its figures."""
    input:
        lambda wildcards: PLAN.report_inputs(),
    output:
        page=report(PATHS.report, category="Report"),
        figures=report(
            directory(PATHS.figures),
            patterns=["{analysis}/{entry}/{name}.svg"],
            category="{analysis}",
            subcategory="{entry}",
        ),
        recordings=report(PATHS.recording_table, category="Quality"),
        balance=report(PATHS.balance, category="Quality"),
    log:
        PATHS.log("report"),
    conda:
        "../envs/coupleflow.yaml"
    resources:
        **requests(Cost(seconds=1 + 8 * len(PLAN.contrasts), memory_mb=500 + len(PLAN.recordings))),
    params:
        revision=revision(2),
        overview=lambda wildcards: overview(PLAN),
    script:
        "../scripts/report/report.py"
