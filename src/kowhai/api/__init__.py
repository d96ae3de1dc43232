"""Kowhai for notebooks."""
