"""This folder reads an IRIS .model file as a DsgeModel, in the MATLAB toolbox's dialect or IrisPie's.

`reader` is the agenda:

    comments    removes comments, and keeps labels
    controls    expands !for, !if, !switch and !import, with `conditions` for the expressions in them
    sections    cuts the text into declarations and equations
    equations   reads the equations into the graph that Dynare files use too
    values      gives each parameter and shock its number
"""
