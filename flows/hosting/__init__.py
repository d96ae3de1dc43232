"""Where flows run: Prefect's server, the scheduling service and the task runners."""
