"""The likelihood, compiled for many parameter draws at once."""
