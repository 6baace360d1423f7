rule coupling:
    """Compute one recording's amplitude and phase coupling at each frequency."""
    input:
        unpack(PLAN.clean_files),
        filters=PATHS.filters,
    output:
        coupling=PATHS.coupling,
    log:
        PATHS.recording_log("coupling"),
    conda:
        "../envs/coupleflow.yaml"
    resources:
        **requests(PLAN.coupling.cost),
    params:
        revision=revision(1),
        settings=SETTINGS.only("coupling"),
    script:
        "../scripts/coupling/coupling.py"
