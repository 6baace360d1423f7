"""Classify other subjects with the saved model of any analysis."""
