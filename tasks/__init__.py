"""The steps of a forecast round, as plain functions.

Start with `rounds.agenda`. Imports point down this list, and two entries on one line do not import each
other:

    replication                      the comparison with the papers
    model_report                     a modeller's charts
    pack, standalone, new_workspace  the forecast pack; the other `kowhai model` commands; `kowhai init`
    review, table                    past errors and their causes; the forecast table and its workbook
    backtest, versions               backtests; reading, approving, explaining and replaying a version
    rounds                           making a version
    scoring, demo, checking          the pool and past errors; made-up releases; what a round asks of its data
    forecasters                      everything that forecasts, and the kinds of model
    judgment, economy                judgments and scenarios; a country's quarterly series and tracks
    releases, jobs                   ingest, downloads and vintages; jobs and their executor
    readers, config, keys, roles     data files; users' settings; the keys and roles of steps

A job is a pure function, and gives one or more steps. A step is a `Result` that is stored under a key. A role
is a step's place in a version, such as forecast/nzsim/market. A version is its inputs and a step for each
role, and is written in one transaction after its steps.
"""

# Importing this folder by its bare name would make a second copy of every class and compiled kernel.
if __name__ != "kowhai.tasks":
    raise ImportError("Import this package as kowhai.tasks.")
