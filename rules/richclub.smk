RICHCLUB = ANALYSES["richclub"]
RICHCLUB_TABLES = RICHCLUB.paths(
    "subjects.tsv",
    "features.tsv",
    "hubs.tsv",
    "curves.tsv",
    "predictions.tsv",
    "accuracies.tsv",
    "logistic.tsv",
    "scaling.tsv",
)
REPORT_INPUTS |= RICHCLUB.for_report(RICHCLUB_TABLES | RICHCLUB.paths("summary.json"))
MODE_SHARD = "/{series}-{digest}/blocks-{start}-{stop}"


rule richclub_shard:
    """Test the information between one recording's nodes, in a range of the modes."""
    input:
        unpack(PLAN.clean_files),
        lead_field=PLAN.file(PATHS.atlas.lead_field) if RICHCLUB.settings.space == "regions" else [],
        passband=PATHS.passband.format(analysis="richclub"),
    output:
        shard=PATHS.mode_shards + MODE_SHARD + ".h5",
    log:
        PATHS.recording_log("richclub_shard", MODE_SHARD),
    conda:
        "../envs/coupleflow.yaml"
    resources:
        **requests(RICHCLUB.shard_cost),
    params:
        recording=PLAN.bids_location,
        settings=RICHCLUB.mode_settings,
    script:
        "../scripts/richclub_shard.py"


rule richclub_network:
    """Find one recording's dominant modes, filter its graphs, and look for their clubs."""
    input:
        unpack(PLAN.clean_files),
        shards=RICHCLUB.shards,
        passband=PATHS.passband.format(analysis="richclub"),
    output:
        network=PATHS.network,
    log:
        PATHS.recording_log("richclub_network"),
    conda:
        "../envs/coupleflow.yaml"
    resources:
        **requests(RICHCLUB.network_cost),
    params:
        mode_settings=RICHCLUB.mode_settings,
        settings=RICHCLUB.given("fdr", "rewirings", "swaps", "club_alpha"),
    script:
        "../scripts/richclub_network.py"


rule richclub_result:
    """Test the groups' features, and classify held-out subjects by them."""
    input:
        network=RICHCLUB.files(PATHS.network),
        cleaning=RICHCLUB.files(PATHS.cleaning),
    output:
        **RICHCLUB_TABLES,
        summary=RICHCLUB.path("summary.json"),
    log:
        PATHS.log("richclub_result", "{contrast}"),
    conda:
        "../envs/coupleflow.yaml"
    resources:
        **requests(RICHCLUB.result_cost),
    params:
        rows=RICHCLUB.rows,
        counts=RICHCLUB.counts,
        settings={
            **SETTINGS.only("seed"),
            "richclub": SETTINGS.richclub.without("contrasts", "shards"),
        },
    script:
        "../scripts/richclub_result.py"
