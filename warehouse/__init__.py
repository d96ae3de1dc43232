"""The append-only record: schema, migrations, views, reads and writes."""

# Importing this folder by its bare name would make a second copy of every class and compiled kernel.
if __name__ != "kowhai.warehouse":
    raise ImportError("Import this package as kowhai.warehouse.")
