rule multistage_forest_shard:
    """Measure permutation importance in a range of random forests."""
    input:
        features=MULTISTAGE.path("features.h5"),
    output:
        shard=MULTISTAGE.path(f"shards/{SHARD}.h5"),
    log:
        PATHS.log("multistage_forest_shard", f"{{contrast}}/{SHARD}"),
    wildcard_constraints:
        series="forest",
    conda:
        "../../envs/coupleflow.yaml"
    threads: MULTISTAGE.shards.threads
    resources:
        **requests(MULTISTAGE.shards.cost),
    params:
        revision=revision(1),
        settings=MULTISTAGE.shards.choices,
    script:
        "../../scripts/multistage/forest_shard.py"


rule multistage_controls:
    """Compare the control analyses with the main one."""
    input:
        unpack(MULTISTAGE.control_shards),
        features=MULTISTAGE.path("features.h5"),
        scores=MULTISTAGE.path("scores.h5"),
        result=MULTISTAGE.path("result.h5"),
        basis=BASIS.path,
        forest=MULTISTAGE.shards.of("forest"),
    output:
        **MULTISTAGE.paths(multistage_files.CONTROL_FILES),
    log:
        PATHS.log("multistage_controls", "{contrast}"),
    conda:
        "../../envs/coupleflow.yaml"
    resources:
        **requests(MULTISTAGE.cost("controls")),
    params:
        revision=revision(2),
        settings=MULTISTAGE.settings_with("controls"),
    script:
        "../../scripts/multistage/controls.py"


if BASIS.cohort:

    rule multistage_similarity:
        """Compare the reference cohort's mean coupling with that of the controls."""
        input:
            reference=BASIS.coupling,
            controls=MULTISTAGE.control_coupling,
        output:
            similarity=MULTISTAGE.path("similarity.tsv"),
        log:
            PATHS.log("multistage_similarity", "{contrast}"),
        conda:
            "../../envs/coupleflow.yaml"
        resources:
            **requests(MULTISTAGE.cost("similarity")),
        params:
            revision=revision(1),
            reference_counts=BASIS.counts,
            control_counts=MULTISTAGE.control_counts,
            seed=SETTINGS.seed,
        script:
            "../../scripts/multistage/similarity.py"
