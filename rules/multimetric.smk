MULTIMETRIC = ANALYSES["multimetric"]
MULTIMETRIC_TABLES = MULTIMETRIC.paths(
    "predictions.tsv",
    "accuracies.tsv",
    "roc.tsv",
    "shap.tsv",
    "shap_values.tsv",
    "regions.tsv",
    "elimination.tsv",
    "splits.tsv",
    "measures.tsv",
    "sites.tsv",
)
REPORT_INPUTS |= MULTIMETRIC.for_report(
    MULTIMETRIC_TABLES | MULTIMETRIC.paths("edges.h5", "summary.json")
)
MULTIMETRIC_INPUTS = {
    "signals": MULTIMETRIC.files(PATHS.signals),
    "measures": MULTIMETRIC.files(PATHS.measures),
    "cleaning": MULTIMETRIC.files(PATHS.cleaning),
}
if MULTIMETRIC.layout:

    rule multimetric_layout:
        """Compute the field of each source of the atlas at the common electrodes."""
        input:
            shell=PATHS.atlas.points,
            head_model=PATHS.head_model.format(datatype="eeg"),
        output:
            lead_field=PATHS.layout_lead_field,
        log:
            PATHS.log("multimetric_layout"),
        conda:
            "../envs/coupleflow.yaml"
        resources:
            **requests(Cost(seconds=10, memory_mb=700)),
        params:
            layout=MULTIMETRIC.layout,
        script:
            "../scripts/multimetric_layout.py"


rule multimetric_measures:
    """Bring one recording into the common layout, and compute all measures between its regions."""
    input:
        unpack(PLAN.clean_files),
        lead_field=(
            PATHS.layout_lead_field if MULTIMETRIC.layout else PLAN.file(PATHS.atlas.lead_field)
        ),
        passband=PATHS.passband.format(analysis="multimetric"),
    output:
        signals=PATHS.signals,
        measures=PATHS.measures,
    log:
        PATHS.recording_log("multimetric_measures"),
    conda:
        "../envs/coupleflow.yaml"
    resources:
        **requests(MULTIMETRIC.recording_cost),
    params:
        recording=PLAN.bids_location,
        layout=MULTIMETRIC.layout,
        reference=SETTINGS.cleaning.reference,
        settings=MULTIMETRIC.given("layout", "shrinkage") | SETTINGS.of_region_filters,
    script:
        "../scripts/multimetric_measures.py"


rule multimetric_shard:
    """Harmonise, select, tune and predict, for a range of the outer splits."""
    input:
        **MULTIMETRIC_INPUTS,
    output:
        shard=MULTIMETRIC.shard,
    log:
        PATHS.log("multimetric_shard", SHARD_JOB),
    conda:
        "../envs/coupleflow.yaml"
    resources:
        **requests(MULTIMETRIC.shard_cost),
    params:
        design=MULTIMETRIC.design,
        settings=MULTIMETRIC.shard_choices,
    script:
        "../scripts/multimetric_shard.py"


rule multimetric_result:
    """Join the splits, and test the edges of all subjects."""
    input:
        unpack(MULTIMETRIC.shards),
        **MULTIMETRIC_INPUTS,
    output:
        **MULTIMETRIC_TABLES,
        edges=MULTIMETRIC.path("edges.h5"),
        summary=MULTIMETRIC.path("summary.json"),
    log:
        PATHS.log("multimetric_result", "{contrast}"),
    conda:
        "../envs/coupleflow.yaml"
    resources:
        **requests(MULTIMETRIC.result_cost),
    params:
        design=MULTIMETRIC.design,
        settings=MULTIMETRIC.given(
            *MULTIMETRIC.settings.of_a_split, "repeats", "bootstraps", "matched"
        ),
    script:
        "../scripts/multimetric_result.py"
