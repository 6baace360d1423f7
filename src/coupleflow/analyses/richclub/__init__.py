"""Dominant coupling modes and rich clubs (Antonakakis et al. 2017)."""
