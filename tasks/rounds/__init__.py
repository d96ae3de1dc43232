"""A forecast round: its inputs, its steps, and what can be done with a stored version."""
