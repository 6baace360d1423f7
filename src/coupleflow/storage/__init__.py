"""Versioned HDF5 files, tables and atomic writes."""
