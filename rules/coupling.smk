rule coupling:
    """Compute one recording's amplitude and phase coupling at each frequency."""
    input:
        unpack(PLAN.clean_files),
        filters=PATHS.filters,
    output:
        coupling=PATHS.coupling,
    log:
        PATHS.recording_log("coupling"),
    group:
        "recording"
    conda:
        "../envs/coupleflow.yaml"
    resources:
        **requests(PLAN.coupling.cost),
    params:
        settings=SETTINGS.only("coupling"),
    script:
        "../scripts/coupling/coupling.py"
