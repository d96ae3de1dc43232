"""The options of Dynare's commands. Each is honoured, cannot bear on Kowhai's results, or is refused.

As in Dynare, an option stays in force for later commands, and `options_.name = value` sets it too.
"""

import re
from collections.abc import Callable
from difflib import get_close_matches
from pathlib import Path

import pandas as pd

from kowhai.models.dsge.data_options import DataOptions
from kowhai.models.language.source import Mistake, Place, words

OF_SOLUTION = words("qz_criterium loglinear nocheck diffuse_filter solve_tolf")
# The single numbers that are handed on in DsgeModel.options.
OF_LIKELIHOOD = words(
    """presample prefilter lik_init diffuse_filter first_obs nobs loglinear logdata prior_trunc kalman_algo
    heteroskedastic_filter harvey_scale_factor"""
)
TEXTS = words("datafile xls_sheet xls_range mode_file")
HONOURED = OF_SOLUTION | OF_LIKELIHOOD | TEXTS

_OUTPUT = words(
    """ar bandpass bandpass_filter bayesian_irf bayesian_th_moments conditional_variance_decomposition
    conf_sig console_mode consider_all_endogenous consider_all_endogenous_and_auxiliary consider_only_observed
    contemporaneous_correlation debug dirname dr_display_tol drop figures filter_covariance
    filter_decomposition filter_step_ahead filtered_theoretical_moments_grid filtered_vars forecast forecasts
    graph graph_format graph_save_formats graphics hp_filter hp_ngrid impulse_responses initial_date irf
    irf_in_percent irf_opt irf_plot_threshold irf_shocks analytical_girf diagonal_only emas_drop emas_girf
    emas_max_iter emas_tolf stderr_multiples mh_conf_sig moments_varendo nk no_graph nocorr nodecomposition
    nodiagnostic nodisplay nofunctions nograph nointeractive nomoments non_zero noprint one_sided_hp_filter
    periods plot_priors plot_shock_decomp planner_discount_latex_name posterior_graph posterior_nograph print
    relative_irf replic selected_variables_only shock_decomp simul simul_replic simul_seed
    smoothed_state_uncertainty smoother smoother_redux spectral_density spectraldensity tex updated_covariance
    use_shock_groups rplottype verbosity warning_for_steadystate xtick xticklabel"""
)
# How Dynare computes what Kowhai computes by its own means, to rounding error.
_NUMERICS = words(
    """aim_solver analytic_derivation analytic_derivation_mode balanced_growth_test_tol block bytecode cutoff
    differentiate_forward_vars diffuse_kalman_tol discretionary_tol dr dr_algo dr_cycle_reduction
    dr_cycle_reduction_maxiter dr_cycle_reduction_tol dr_logarithmic_reduction
    dr_logarithmic_reduction_maxiter dr_logarithmic_reduction_tol dynatol ep fast_kalman fast_kalman_filter
    lyapunov_srs lik_algo lmmcp endogenous_terminal_period minimal_solving_periods linear_approximation
    fsolve_options homotopy_force_continue homotopy_mode homotopy_steps huge_number jacobian_flag
    k_order_solver kalman kalman_tol keep_kalman_algo_if_singularity_is_detected lyapunov
    lyapunov_complex_threshold lyapunov_db lyapunov_doubling_tol lyapunov_fixed_point_tol lyapunov_fp
    markowitz maxit maxit_ maximumnumberofmegabytes maxnumberofbytes mfs no_homotopy
    no_init_estimation_check_first_obs no_static parallel parallel_info parallel_local_files pruning
    qz_zero_threshold ramsey rescale_prediction_error_covariance riccati_tol schur_vec_tol simul_algo slowc
    solve_algo solve_tolx stack_solve_algo static_mfs steady sylvester sylvester_fixed_point_tol sylvester_fp
    threads tolf tolx use_dll use_univariate_filters_if_singularity_is_detected"""
)
_SAMPLERS = words(
    """additional_optimizer_steps brooks_gelman_plotrows cmaes convergence cova_compute csminwel
    geweke_interval gmhmaxlik gradient_epsilon gradient_method gstep hessian
    initialize_estimated_parameters_with_the_prior_mode load_mh_file load_results_after_load_mh
    marginal_data_density mcmc_jumping_covariance mh_drop mh_init_scale mh_init_scale_factor
    mh_initialize_from_previous_mcmc mh_initialize_from_previous_mcmc_directory
    mh_initialize_from_previous_mcmc_prior mh_initialize_from_previous_mcmc_record mh_jscale mh_nblck
    mh_nblocks mh_posterior_mode_estimation mh_recover mh_replic mh_tune_guess mh_tune_jscale mode_check
    mode_check_neighbourhood_size mode_check_number_of_points mode_check_symmetric_plots mode_compute newrat
    no_posterior_kernel_density optim optim_opt posterior_max_subsample_draws posterior_sampler_options
    posterior_sampling_method prior_interval prior_mc proposal_distribution raftery_lewis_diagnostics
    raftery_lewis_qrs saopt silent_optimizer simplex simpsa sub_draws taper_steps use_mh_covariance_matrix
    use_penalized_objective_for_hessian"""
)
# These act only with an order above one or with dsge_var, which are refused, or on a BVAR. Dynare's
# estimation sets `noconstant` afresh.
_DORMANT = words(
    """constant noconstant particle cpf_weights distribution_approximation dsge_varlag filter_algorithm
    nonlinear_filter_initialization number_of_particles particle_filter_options proposal_approximation
    resampling resampling_method resampling_threshold bvar_prior_decay bvar_prior_flat bvar_prior_lambda
    bvar_prior_mu bvar_prior_omega bvar_prior_tau bvar_prior_train bvar_replic"""
)
WITHOUT_EFFECT = _OUTPUT | _NUMERICS | _SAMPLERS | _DORMANT
# Read by the command that has them, and not kept.
_OF_ONE_COMMAND = words("order linear planner_discount instruments parameter_set")
_UNSUPPORTED = words("conditional_likelihood dsge_var endogenous_prior partial_information")

_CHOICES = {"prefilter": (0, 1), "lik_init": (1, 2, 3), "kalman_algo": (0, 1, 2, 3, 4)}
_LEAST = {"first_obs": 1, "nobs": 1, "presample": 0}
_DATE = re.compile(r"(\d{4})(?:(Q[1-4])|M(0?[1-9]|1[0-2])|[YA])", re.IGNORECASE)


class CommandOptions:
    """The honoured options that are in force."""

    def __init__(self) -> None:
        self.numbers: dict[str, float] = {}  # a flag is 1
        self.texts: dict[str, str] = {}
        self.dates: dict[str, pd.Period] = {}
        self.places: dict[str, Place] = {}

    def set(self, name: str, text: str, place: Place, evaluate: Callable[[str], float]) -> None:
        """Set one of HONOURED, or the `last_obs` or `set_time` of a dated sample. `[]` withdraws it."""
        for kept in (self.numbers, self.texts, self.dates, self.places):
            kept.pop(name, None)
        if text in ("[]", "''"):
            return
        self.places[name] = place
        if name in TEXTS:
            self.texts[name] = text.strip("'\"")
        elif name in ("last_obs", "set_time") or (name == "first_obs" and is_date(text)):
            self.dates[name] = read_date(text)
        else:
            self.numbers[name] = _number(name, text, evaluate)

    def of_likelihood(self) -> dict[str, float]:
        return {name: value for name, value in self.numbers.items() if name in OF_LIKELIHOOD}

    def of_data(self, folder: Path | None) -> DataOptions:
        file = self.texts.get("datafile")
        return DataOptions(
            file=folder / file.replace("\\", "/") if folder and file else None,
            sheet=self.texts.get("xls_sheet"),
            cells=self.texts.get("xls_range"),
            start=self.dates.get("set_time"),
            first=self.dates.get("first_obs"),
            last=self.dates.get("last_obs"),
            places={name: str(place) for name, place in self.places.items()},
        )


def check_known(name: str, command: str) -> None:
    """Refuse an option that is neither honoured nor without effect."""
    known = HONOURED | WITHOUT_EFFECT | _OF_ONE_COMMAND
    if name in _UNSUPPORTED:
        raise Mistake(f"The option {name} is not supported in {command}.")
    if name not in known:
        near = get_close_matches(name, known, n=1)
        raise Mistake(
            f"Unknown option of {command} '{name}'." + (f" Did you mean '{near[0]}'?" if near else "")
        )


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text))


def read_date(text: str) -> pd.Period:
    found = _DATE.fullmatch(text)
    if not found or int(found[1]) < 1000:
        raise Mistake(f"Cannot read the date '{text}'. Write it like 2020Q1, 2020M1 or 2020Y.")
    year, quarter, month = found.groups()
    if quarter:
        return pd.Period(year + quarter.upper(), "Q")
    return pd.Period(f"{year}-{month}", "M") if month else pd.Period(year, "Y")


def _number(name: str, text: str, evaluate: Callable[[str], float]) -> float:
    try:
        value = evaluate(text.removeprefix("[").removesuffix("]") or "1")
    except Mistake:
        raise Mistake(f"The option {name} must be a single number that needs no MATLAB.") from None
    if value not in _CHOICES.get(name, [value]):
        raise Mistake(f"{name}={value:g} is not supported. It can be {', '.join(map(str, _CHOICES[name]))}.")
    if name in _LEAST and not (value.is_integer() and value >= _LEAST[name]):
        raise Mistake(f"The option {name} must be a whole number of {_LEAST[name]} or more.")
    if not value >= 0 or (name == "prior_trunc" and value >= 0.5):
        raise Mistake(f"The option {name} cannot be {value:g}.")
    return value
