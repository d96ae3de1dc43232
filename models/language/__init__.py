"""This folder reads a Dynare .mod file as a DsgeModel, without Dynare or MATLAB.

Start with `loading.load_model`. It expands the macros and hands the text to `reader`, which is the agenda for
the rest:

    expanding macros     macros, macro_expressions, macro_values
    cutting statements   scanner, keywords, declarations, rewriting
    reading equations    equations, closed_form, planner, expressions, grammar
    differentiating      graph, calculus, first_order
    writing routines     compiler, emit, growth
    following commands   commands, options, calibration, shocks, paths, priors, values, filter_setup
    following MATLAB     matlab, calls, control, vectors
    files beside it      neighbours, mat_files, steady_file
    MATLAB files         script, script_syntax, script_values, script_functions

`source` keeps each piece's file and line for messages, and `limits` bounds the size of a file.
"""
