from coupleflow.workflow.overview import overview

FOLDERS = {name: own.folder for name, own in SETTINGS.cohorts.items() if PLAN.used_of(name)}
REPORT_INPUTS["recordings"] = [
    path for key in PLAN.resting for path in PLAN.files_for_report(key).values()
] + [path for key in PLAN.stimulated for path in PLAN.files_of(key, PATHS.of_tms).values()]
FURTHER_OUTPUTS.append(PATHS.description)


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
        folders=FOLDERS,
    script:
        "../scripts/dataset_description.py"


rule report:
    """Write the HTML report, and its figures."""
    input:
        **REPORT_INPUTS,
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
        **requests(
            Cost(seconds=30 * (1 + len(PLAN.contrasts)), memory_mb=500 + len(PLAN.recordings))
        ),
    params:
        overview=lambda wildcards: overview(PLAN),
    script:
        "../scripts/report.py"
