"""The work of the shared stages' jobs, between their files and the library."""
