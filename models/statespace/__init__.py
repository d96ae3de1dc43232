"""The linear Gaussian state-space form that every model shares, and its filters."""
