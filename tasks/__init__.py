"""The steps of a forecast round, as plain functions."""

# Importing this folder by its bare name would make a second copy of every class and compiled kernel.
if __name__ != "kowhai.tasks":
    raise ImportError("Import this package as kowhai.tasks.")
