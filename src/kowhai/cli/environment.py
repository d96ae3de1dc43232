"""The environment variables that Kowhai reads, as `kowhai --help` and the manual list them."""

VARIABLES = {
    "KOWHAI_HOME": "The workspace's folder. By default, .kowhai in the current folder.",
    "KOWHAI_WAREHOUSE": "The warehouse's URL. By default, the file warehouse.db in the workspace.",
    "KOWHAI_WEBHOOK": "A URL to which the service posts its events as JSON.",
    "KOWHAI_NOTIFY": "Apprise URLs that get the same events, with spaces between them.",
    "KOWHAI_DESK_SECRET": "The secret that your sign-in proxy sends to the desk.",
    "FRED_API_KEY": "Your key for downloads from FRED.",
    "PREFECT_API_URL": "A Prefect server to use. Without it, Kowhai starts its own.",
    "PREFECT_API_AUTH_STRING, PREFECT_API_KEY": "That server's user:password, or its key.",
    "PREFECT_SERVER_API_AUTH_STRING": "A user:password of your choice for the service.",
    "HTTPS_PROXY, HTTP_PROXY, ALL_PROXY, NO_PROXY": "The proxy through which to reach other machines.",
    "SSL_CERT_FILE": "A PEM file of all the authorities to trust. The system's store is not read.",
    "NUMBA_CACHE_DIR": "Where compiled code is kept.",
}


def described_variables() -> str:
    """Return the last part of the command's help. Typer does not wrap a paragraph that starts with \\b."""
    return "\n".join(["\b", "Environment:", *(f"  {names}: {text}" for names, text in VARIABLES.items())])
