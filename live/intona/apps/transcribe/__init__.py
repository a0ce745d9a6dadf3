"""Many recordings to many files: what goes where, and the processes that do it."""
