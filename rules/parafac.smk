from coupleflow.workflow.parafac import SPECTRA_KEYS

PARAFAC = ANALYSES["parafac"]
PARAFAC_TABLES = PARAFAC.paths("factors.tsv", "loadings.tsv", "tests.tsv", "nulls.tsv")
REPORT_INPUTS |= PARAFAC.for_report(PARAFAC_TABLES | PARAFAC.paths("model.h5", "summary.json"))
if SETTINGS.parafac.highest_rank and not PARAFAC.saved:
    REPORT_INPUTS |= PARAFAC.for_report(PARAFAC.paths("ranks.tsv"))


rule parafac_spectra:
    """Compute each subject's induced power in both conditions of a contrast."""
    input:
        epochs=PARAFAC.epochs,
    output:
        spectra=PATHS.spectra_of_contrast,
    log:
        PATHS.log("parafac_spectra", "{contrast}"),
    conda:
        "../envs/coupleflow.yaml"
    resources:
        **requests(PARAFAC.spectra_cost),
    params:
        cells=PARAFAC.cells,
        settings=PARAFAC.given(*SPECTRA_KEYS),
    script:
        "../scripts/parafac_spectra.py"


rule parafac_ranks:
    """Fit a model's tensor with each number of components."""
    input:
        spectra=PARAFAC.spectra,
    output:
        ranks=PARAFAC.path("ranks.tsv"),
    log:
        PATHS.log("parafac_ranks", "{contrast}"),
    conda:
        "../envs/coupleflow.yaml"
    resources:
        **requests(PARAFAC.ranks_cost),
    params:
        settings=PARAFAC.given("highest_rank", "starts"),
    script:
        "../scripts/parafac_ranks.py"


rule parafac_model:
    """Find a model's components or take saved ones, and test how their loadings change."""
    input:
        spectra=PARAFAC.spectra,
        saved=PARAFAC.saved,
    output:
        **PARAFAC_TABLES,
        model=PARAFAC.path("model.h5"),
        summary=PARAFAC.path("summary.json"),
    log:
        PATHS.log("parafac_model", "{contrast}"),
    conda:
        "../envs/coupleflow.yaml"
    resources:
        **requests(PARAFAC.model_cost),
    params:
        conditions=PARAFAC.conditions,
        settings=PARAFAC.given(
            *("rank", "starts", "blind_profiles", "placebo"),
            *("shuffle", "allow_for_crosstalk", "permutations", "alpha"),
        ),
    script:
        "../scripts/parafac_model.py"
