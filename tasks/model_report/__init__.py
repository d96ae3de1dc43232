"""A modeller's charts of any models, which `report.build_report` puts together as one page.

Each kind of chart has a function that takes `subject.Subject`s and returns the blocks of a page. The subjects
share the charts. What cannot be drawn for one of them is left out, and a `LeftOut` block gives the cause.

    priors         prior_blocks
    chains         convergence_blocks, chain_blocks
    responses      response_blocks, and its numbers from response_table
    variance       variance_blocks, from share_table
    fit            fit_blocks, from prediction_table
    shocks         shock_blocks, from shock_table
    correlations   correlation_blocks, from correlation_table and bvar_table
"""
