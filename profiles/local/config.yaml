# snakemake --profile profiles/local --configfile study.yaml
cores: all
keep-going: true
rerun-incomplete: true
scheduler: greedy
