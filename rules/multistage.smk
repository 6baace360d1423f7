MULTISTAGE = ANALYSES["multistage"]
RESULT_TABLES = MULTISTAGE.paths(
    "features.tsv", "predictions.tsv", "accuracies.tsv", "connections.tsv", "bags.tsv", "power.tsv"
)
REPORT_INPUTS |= MULTISTAGE.for_report(
    RESULT_TABLES | MULTISTAGE.paths("result.h5", "summary.json")
)
for name in ("features.h5", "scores.h5", "model.h5"):
    FURTHER_OUTPUTS += MULTISTAGE.all_paths(MULTISTAGE.path(name))
if MULTISTAGE.reference:
    FURTHER_OUTPUTS.append(MULTISTAGE.basis)


if MULTISTAGE.reference or MULTISTAGE.has_own_basis:

    rule multistage_basis:
        """Find the principal components of the reference cohort's coupling, or of a contrast's."""
        input:
            coupling=MULTISTAGE.basis_coupling,
        output:
            basis=MULTISTAGE.basis,
        log:
            PATHS.log("multistage_basis", "all" if MULTISTAGE.reference else "{contrast}"),
        conda:
            "../envs/coupleflow.yaml"
        resources:
            **requests(MULTISTAGE.basis_cost),
        params:
            counts=MULTISTAGE.basis_counts,
            fingerprints=MULTISTAGE.basis_fingerprints,
            components=MULTISTAGE.components,
            settings=MULTISTAGE.given("components"),
        script:
            "../scripts/multistage_basis.py"


rule multistage_features:
    """Project a contrast's subjects on the basis, and assign their folds."""
    input:
        coupling=MULTISTAGE.coupling,
        cleaning=MULTISTAGE.cleaning,
        basis=MULTISTAGE.basis,
    output:
        features=MULTISTAGE.path("features.h5"),
    log:
        PATHS.log("multistage_features", "{contrast}"),
    conda:
        "../envs/coupleflow.yaml"
    resources:
        **requests(MULTISTAGE.cost("features")),
    params:
        rows=MULTISTAGE.rows,
        counts=MULTISTAGE.counts,
        components=MULTISTAGE.components,
        has_own_basis=MULTISTAGE.has_own_basis,
        settings=MULTISTAGE.given("components", "folds"),
    script:
        "../scripts/multistage_features.py"


rule multistage_shard:
    """Classify a range of the bags of one null or control analysis."""
    input:
        features=MULTISTAGE.path("features.h5"),
    output:
        shard=MULTISTAGE.shard,
    log:
        PATHS.log("multistage_shard", SHARD_JOB),
    wildcard_constraints:
        series="(?!accuracy|forest)[a-z0-9_]+",
    conda:
        "../envs/coupleflow.yaml"
    threads: MULTISTAGE.shard_threads
    resources:
        **requests(MULTISTAGE.shard_cost),
    params:
        settings=MULTISTAGE.shard_choices,
    script:
        "../scripts/multistage_shard.py"


rule multistage_accuracy_shard:
    """Repeat the whole validation for a range of relabelings."""
    input:
        features=MULTISTAGE.path("features.h5"),
        first_stage=MULTISTAGE.first_accuracy_shards,
    output:
        shard=MULTISTAGE.shard,
    log:
        PATHS.log("multistage_accuracy_shard", SHARD_JOB),
    wildcard_constraints:
        series="accuracy|accuracy_more",
    conda:
        "../envs/coupleflow.yaml"
    threads: MULTISTAGE.shard_threads
    resources:
        **requests(MULTISTAGE.shard_cost),
    params:
        settings=MULTISTAGE.shard_choices,
    script:
        "../scripts/multistage_accuracy_shard.py"


rule multistage_scores:
    """Check the shards, and add them up to each feature's scores."""
    input:
        features=MULTISTAGE.path("features.h5"),
        permutation=MULTISTAGE.shards("permutation"),
        shadow=MULTISTAGE.shards("shadow"),
    output:
        scores=MULTISTAGE.path("scores.h5"),
    log:
        PATHS.log("multistage_scores", "{contrast}"),
    group:
        "multistage_merge"
    conda:
        "../envs/coupleflow.yaml"
    resources:
        **requests(MULTISTAGE.cost("scores")),
    params:
        settings=MULTISTAGE.score_settings,
    script:
        "../scripts/multistage_scores.py"


rule multistage_result:
    """Select features, and classify the held-out subjects with them and with the baselines."""
    input:
        features=MULTISTAGE.path("features.h5"),
        scores=MULTISTAGE.path("scores.h5"),
        basis=MULTISTAGE.basis,
        accuracy=MULTISTAGE.shards("accuracy"),
        accuracy_more=MULTISTAGE.shards("accuracy_more"),
    output:
        **RESULT_TABLES,
        result=MULTISTAGE.path("result.h5"),
        summary=MULTISTAGE.path("summary.json"),
    log:
        PATHS.log("multistage_result", "{contrast}"),
    group:
        "multistage_merge"
    conda:
        "../envs/coupleflow.yaml"
    resources:
        **requests(MULTISTAGE.cost("result")),
    params:
        settings=MULTISTAGE.given(
            "fdr", "muscle_hz", "accuracy_permutations", "baseline_permutations"
        ),
    script:
        "../scripts/multistage_result.py"


rule multistage_model:
    """Train the final classifier on all subjects, for use on other cohorts."""
    input:
        features=MULTISTAGE.path("features.h5"),
        result=MULTISTAGE.path("result.h5"),
        basis=MULTISTAGE.basis,
    output:
        model=MULTISTAGE.path("model.h5"),
    log:
        PATHS.log("multistage_model", "{contrast}"),
    conda:
        "../envs/coupleflow.yaml"
    resources:
        **requests(MULTISTAGE.cost("model")),
    params:
        about=MULTISTAGE.about_model,
    script:
        "../scripts/multistage_model.py"
