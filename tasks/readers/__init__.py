"""Readers of release files and of users' own tables."""
