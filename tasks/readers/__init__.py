"""The readers turn publishers' release files and users' own tables into series.

`recognise.read_releases` reads a file for the warehouse, and `frames.read_frame` reads one for a model
outside a round. Rows and columns are counted from 0 in code, and from 1 in messages.

To add a reader, write a function from a Document to a list of Readings, as in `valet`. It returns an empty
list for a file of another kind, and raises DataError for a faulty one of its own. List it in `recognise`
before `read_plain`, which takes any table. Give it a publication lag that errs late in `releases.calendar`.
`blocks` reads a column of dates with values beside it, and `prices` marks series as market prices. A new form
of keyed table needs no reader: add its headings to `keys`.
"""
