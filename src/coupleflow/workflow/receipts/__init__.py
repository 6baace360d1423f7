"""Whether a result is what the present config and inputs make, whatever Snakemake believes."""
