"""Each paper re-estimated on its own sample, with its published figures beside the result."""
