"""The forecast pack: one self-contained HTML file for the committee.

Each section is a function in `committee` or `annex` that yields the blocks of `blocks`. The page and the
workbook are both made from those. Give each new chart, table or sentence a rule in
tests/support/pack_figures.py, which compares what a browser shows with the warehouse, and fails on a figure
that has none.
"""
