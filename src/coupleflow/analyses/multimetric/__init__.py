"""Harmonised classification by 101 measures of connectivity (Prado et al. 2023)."""
