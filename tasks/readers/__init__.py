"""The readers turn publishers' release files and users' own tables into series.

`recognise.read_releases` reads a file for the warehouse, and `frames.read_frame` reads one for a model
outside a round. Rows and columns are counted from 0 in code, and from 1 in messages.
"""
