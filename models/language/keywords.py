"""Dynare's commands and blocks, by what Kowhai does with them. Any other statement is MATLAB."""

from kowhai.models.language.source import words

DECLARATIONS = words("var varexo varexo_det parameters trend_var log_trend_var model_local_variable")

# Dynare's preprocessor gathers these wherever they stand.
STRUCTURE = DECLARATIONS | words("model steady_state_model predetermined_variables varobs planner_objective")

# Dynare solves the model at these, and at the second group it also reads the data.
SOLVING = words("stoch_simul ramsey_policy discretionary_policy")
FILTERING = words("estimation calib_smoother")

# Every option of these must be known.
CHECKED = SOLVING | FILTERING | words("steady resid check ramsey_model unit_root_vars model model_options")

# These leave the model alone, but their options for the data stay in force.
SHARING = words("shock_decomposition realtime_shock_decomposition bvar_density bvar_forecast")

PRIORS = words("estimated_params estimated_params_init estimated_params_bounds estimated_params_remove")

# Dynare's preprocessor edits the model by these, wherever they stand.
REWRITING = words("model_remove model_replace var_remove")

_FOLLOWED = words(
    """shocks mshocks shock_paths initval endval load_params_and_steady_state data set_time observation_trends
    heteroskedastic_shocks prior_function posterior_function identification forecast"""
)

# These give other results than Kowhai's, or serve only what is refused where it is used.
WITHOUT_EFFECT = words(
    """periods dsample model_info model_diagnostics histval histval_file smoother2histval simul extended_path
    perfect_foresight_setup perfect_foresight_solver perfect_foresight_controlled_paths database
    perfect_foresight_with_expectation_errors_setup perfect_foresight_with_expectation_errors_solver
    conditional_forecast conditional_forecast_paths plot_conditional_forecast det_cond_forecast rplot dynatype
    dynasave model_comparison evaluate_planner_objective ramsey_constraints external_function epilogue
    osr_params osr_params_bounds optim_weights matched_moments matched_irfs matched_irfs_weights generate_irfs
    save_params_and_steady_state shock_groups init2shocks plot_shock_decomposition
    initial_condition_decomposition squeeze_shock_decomposition bvar_irf var_model trend_component_model
    var_expectation_model pac_model pac_target_info occbin_setup occbin_solver occbin_graph
    occbin_write_regimes compilation_setup collect_latex_files write_latex_dynamic_model
    write_latex_static_model write_latex_original_model write_latex_steady_state_model write_latex_definitions
    write_latex_parameter_table write_latex_prior_table print_bytecode_dynamic_model
    print_bytecode_static_model"""
)

# Refused wherever they stand, as they make it another kind of model.
UNSUPPORTED = words(
    """change_type heterogeneity_dimension heterogeneity_load_steady_state heterogeneity_compute_steady_state
    heterogeneity_solve heterogeneity_simulate"""
)

# Refused for all that follows: these change parameters, shocks, options or the steady state.
RECALIBRATING = words(
    """osr homotopy_setup initval_file method_of_moments dynare_sensitivity sensitivity sigma_e sbvar
    markov_switching svar svar_identification svar_global_identification_check ms_estimation ms_simulation
    ms_compute_mdd ms_compute_probabilities ms_forecast ms_irf ms_variance_decomposition"""
)

# Refused only with data: these change the likelihood or the priors.
LIKELIHOOD = words(
    """deterministic_trends filter_initial_state irf_calibration moment_calibration occbin_constraints
    varexobs std corr"""
)

BLOCKS = PRIORS | words(
    """model steady_state_model initval endval histval shocks mshocks shock_paths observation_trends
    deterministic_trends optim_weights osr_params_bounds homotopy_setup conditional_forecast_paths
    svar_identification moment_calibration irf_calibration ramsey_constraints shock_groups init2shocks
    filter_initial_state epilogue matched_moments occbin_constraints generate_irfs heteroskedastic_shocks
    model_replace matched_irfs matched_irfs_weights perfect_foresight_controlled_paths pac_target_info"""
)

# The options of the blocks that Kowhai reads, apart from the model's.
BLOCK_OPTIONS = {
    **dict.fromkeys(PRIORS | {"steady_state_model", "observation_trends"}, words("")),
    "estimated_params": words("overwrite"),
    "estimated_params_init": words("use_calibration"),
    "heteroskedastic_shocks": words("overwrite"),
    "initval": words("all_values_required"),
    "endval": words("all_values_required learnt_in"),
    "shocks": words("overwrite surprise learnt_in"),
    "mshocks": words("overwrite learnt_in relative_to_initval"),
    "shock_paths": words("overwrite learnt_in"),
}

_HONOURED = STRUCTURE | CHECKED | SHARING | PRIORS | REWRITING | _FOLLOWED
KEYWORDS = _HONOURED | WITHOUT_EFFECT | UNSUPPORTED | RECALIBRATING | LIKELIHOOD
