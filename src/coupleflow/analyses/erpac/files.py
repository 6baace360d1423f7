"""The files of the ERPAC analysis."""

RESULT_FILES = (
    "subjects.tsv",
    "local.tsv",
    "clusters.tsv",
    "comparisons.tsv",
    "topographies.tsv",
    "spread.tsv",
    "statistics.json",
)
