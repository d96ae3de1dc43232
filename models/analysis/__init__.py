"""What an estimated model says about shocks and data, and what the data say about its parameters."""
