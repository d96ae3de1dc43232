"""What is done with a stored version: reading, approving, explaining and replaying it."""
