"""Great Expectations suites for data, estimates and forecasts."""

# Importing this folder by its bare name would make a second copy of every class and compiled kernel.
if __name__ != "kowhai.validation":
    raise ImportError("Import this package as kowhai.validation.")
