"""Benchmarks of the stacking analysis."""
