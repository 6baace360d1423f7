ERPAC = ANALYSES["erpac"]
ERPAC_TABLES = ERPAC.paths(
    "subjects.tsv", "local.tsv", "clusters.tsv", "comparisons.tsv", "topographies.tsv", "spread.tsv"
)
REPORT_INPUTS |= ERPAC.for_report(ERPAC_TABLES | ERPAC.paths("summary.json"))


rule erpac:
    """Compare the coupling of phase and amplitude under stimulation with that under sham."""
    input:
        epochs=ERPAC.epochs,
    output:
        **ERPAC_TABLES,
        summary=ERPAC.path("summary.json"),
    log:
        PATHS.log("erpac", "{contrast}"),
    conda:
        "../envs/coupleflow.yaml"
    resources:
        **requests(ERPAC.cost),
    params:
        cells=ERPAC.cells,
        electrodes=ERPAC.electrodes,
        settings={
            **SETTINGS.only("seed"),
            "erpac": SETTINGS.erpac.without("contrasts", "electrodes"),
        },
    script:
        "../scripts/erpac.py"
