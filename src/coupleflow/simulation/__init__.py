"""Recordings with a known truth, for the demos and the tests."""
