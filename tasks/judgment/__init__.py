"""This package turns people's judgments into forecasts.

A judgment is a view that the model lacks, with its author and reason. A scenario is a model's forecast under
a set of judgments. They pass through these modules in order:

    file        reads a TOML file into judgments, each of one of the `kinds`
    amending    applies them to those already live, minding the `trail` of what others have done
    ledger      keeps the live ones, and carries them to later rounds
    planning    lets each judgment of a scenario add to a `builder`, and makes one model's plan
    scenario    forecasts under that plan, with each judgment's own `effects`

Numbers are in published units throughout. Nothing here reads or writes the warehouse.
"""
