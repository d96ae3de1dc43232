"""Prefect flows and deployments: order, retries and schedules."""

# Importing this folder by its bare name would make a second copy of every class and compiled kernel.
if __name__ != "kowhai.flows":
    raise ImportError("Import this package as kowhai.flows.")
