"""A DSGE model, its steady state and its first-order solution."""
