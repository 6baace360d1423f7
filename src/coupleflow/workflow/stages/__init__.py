"""The plans of the shared stages."""
