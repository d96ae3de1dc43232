"""The desk: a round in the browser. It is a front on the operations of the command line, with no rules.

Start with `app`. `access` sees every request first. The pages are Jinja templates that show the pack's
blocks, and `figures` turns a block's chart into what Plotly draws. The scripts in static/ compute no figure.
They keep the text of each unsaved form, which `forms` reads into the tables of a judgment file. A round runs
in a process of its own, so that Prefect and the samplers do not hold up what-ifs.
"""
