"""All that replaces a private part of Snakemake. It makes a run fast, and no result needs it."""
