"""Exact leave-one-out of a linear SVM, for millions of small problems."""
