"""Alembic migrations. A released one is never edited, and none imports the live schema."""
