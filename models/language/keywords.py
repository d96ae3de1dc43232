"""Dynare's commands and blocks, by what Kowhai does with them. Any other statement is MATLAB."""

from kowhai.models.language.source import words

DECLARATIONS = words("var varexo varexo_det parameters trend_var log_trend_var model_local_variable")

# Dynare's preprocessor gathers these wherever they stand.
STRUCTURE = DECLARATIONS | words("model steady_state_model predetermined_variables varobs planner_objective")

# The model is taken as it stands at the first of these.
FINAL = words("stoch_simul estimation ramsey_policy discretionary_policy")

PRIORS = words("estimated_params estimated_params_init estimated_params_bounds estimated_params_remove")

# Unsupported: these rewrite the model, wherever they stand.
REWRITING = words("change_type model_remove model_replace var_remove")

# Unsupported: these change parameters, shocks or the steady state.
RECALIBRATING = words(
    """osr load_params_and_steady_state homotopy_setup initval_file method_of_moments identification
    dynare_sensitivity sensitivity sigma_e"""
)

# Unsupported: these change only the likelihood or the priors.
LIKELIHOOD = words(
    """observation_trends deterministic_trends filter_initial_state heteroskedastic_shocks irf_calibration
    moment_calibration occbin_constraints varexobs dsample std corr"""
)

BLOCKS = PRIORS | words(
    """model steady_state_model initval endval histval shocks mshocks observation_trends deterministic_trends
    optim_weights osr_params_bounds homotopy_setup conditional_forecast_paths svar_identification
    moment_calibration irf_calibration ramsey_constraints shock_groups init2shocks filter_initial_state
    epilogue matched_moments occbin_constraints generate_irfs heteroskedastic_shocks model_replace
    matched_irfs matched_irfs_weights perfect_foresight_controlled_paths pac_target_info"""
)

_OTHER_COMMANDS = words(
    """steady check resid ramsey_model unit_root_vars periods model_info model_diagnostics model_options
    simul perfect_foresight_setup perfect_foresight_solver extended_path forecast conditional_forecast
    perfect_foresight_with_expectation_errors_setup perfect_foresight_with_expectation_errors_solver
    plot_conditional_forecast det_cond_forecast rplot osr_params dynatype dynasave model_comparison
    evaluate_planner_objective external_function histval_file smoother2histval calib_smoother set_time data
    save_params_and_steady_state shock_decomposition realtime_shock_decomposition plot_shock_decomposition
    initial_condition_decomposition squeeze_shock_decomposition bvar_density bvar_forecast bvar_irf sbvar
    markov_switching svar svar_global_identification_check ms_estimation ms_simulation ms_compute_mdd
    ms_compute_probabilities ms_forecast ms_irf ms_variance_decomposition var_model trend_component_model
    var_expectation_model pac_model occbin_setup occbin_solver occbin_graph occbin_write_regimes
    compilation_setup collect_latex_files write_latex_dynamic_model write_latex_static_model
    write_latex_original_model write_latex_steady_state_model write_latex_definitions
    write_latex_parameter_table write_latex_prior_table print_bytecode_dynamic_model
    print_bytecode_static_model prior_function posterior_function"""
)

# The options of estimation that are handed on in DsgeModel.options.
LIKELIHOOD_OPTIONS = words(
    "presample prefilter lik_init diffuse_filter first_obs nobs loglinear logdata prior_trunc"
)

KEYWORDS = STRUCTURE | FINAL | REWRITING | RECALIBRATING | LIKELIHOOD | BLOCKS | _OTHER_COMMANDS
