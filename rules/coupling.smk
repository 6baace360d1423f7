rule reliability:
    """Compare the halves of each recording, with each other and with those of the others."""
    input:
        halves=lambda wildcards: PLAN.coupling.halves(),
    output:
        **PATHS.reliability,
    log:
        PATHS.log("reliability"),
    conda:
        "../envs/coupleflow.yaml"
    resources:
        **requests(PLAN.coupling.reliability_cost),
    params:
        revision=revision(1),
        rows=lambda wildcards: PLAN.coupling.reliability_rows(),
    script:
        "../scripts/coupling/reliability.py"


rule coupling:
    """Compute one recording's amplitude and phase coupling at each frequency."""
    input:
        unpack(PLAN.clean_files),
        filters=PATHS.filters,
    output:
        coupling=PATHS.coupling,
        halves=PATHS.halves,
    log:
        PATHS.recording_log("coupling"),
    conda:
        "../envs/coupleflow.yaml"
    resources:
        **requests(PLAN.coupling.cost),
    params:
        revision=revision(2),
        settings=SETTINGS.only("coupling"),
    script:
        "../scripts/coupling/coupling.py"
