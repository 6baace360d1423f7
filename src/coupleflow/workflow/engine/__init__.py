"""All that reaches into Snakemake beyond its rules."""
