"""Classify other subjects with a saved model. It is laid out like an analysis of its own."""
