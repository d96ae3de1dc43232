"""Judgment files, the ledger of live judgments, and the scenarios that they define."""
