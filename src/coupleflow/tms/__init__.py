"""Cleaning of TMS-EEG, trial by trial."""
