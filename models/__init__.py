"""The mathematics: model language, solution, filtering, estimation, forecasts and the model library."""

# Importing this folder by its bare name would make a second copy of every class and compiled kernel.
if __name__ != "kowhai.models":
    raise ImportError("Import this package as kowhai.models.")
