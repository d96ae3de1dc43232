"""A forecast round: the work that makes a version.

`opening.py` fixes its inputs, `data.py` validates them, `agenda.py` lists the jobs that forecast, and
`proposal.py` adds judgment and stores the version. `run.py` joins them in that order.
"""
