# snakemake --profile profiles/local --configfile study.yaml
cores: all
# One faulty recording does not stop the others.
keep-going: true
rerun-incomplete: true
# Snakemake's defaults, an integer program over all waiting jobs and 100 starts a second, would take
# longer than the jobs themselves.
scheduler: greedy
scheduler-subsample: 16
max-jobs-per-timespan: 10000/1s
