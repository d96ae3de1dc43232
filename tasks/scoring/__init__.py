"""The variables that are scored, and the pool that learns from their errors."""
