"""Whether the functions that a line of MATLAB calls leave the model alone.

Any function can reach Dynare's global M_. So a call is passed over only if the function is known not to, or
if its file has been read.
"""

import re
from collections.abc import Container
from itertools import islice
from pathlib import Path

from kowhai.models.language.macros import read_source
from kowhai.models.language.source import NAME, STRING, Mistake, excerpt, words

MOST_FILES = 5000

_RUNS_CODE = words(
    """eval evalc evalin assignin feval run source builtin str2func set_param_value set_shock_stderr_value
    set_shock_skew_value set_parameters set_all_parameters load_params_and_steady_state dynare
    dynare_estimation stoch_simul osr"""
)
_DISPLAY = words(
    """addpath annotation area axes axis bar barh beep box cd cla clc clear clearvars clf close colorbar
    colormap contour dbstop delete diary disp display drawnow echo errorbar exportgraphics fclose figure fill
    fopen format fprintf gca gcf get global grid hist histogram hold legend line linkaxes loglog mesh mkdir
    more nexttile orient patch pause pkg plot plot3 plotyy print pwd rehash rmpath save saveas savefig scatter
    semilogx semilogy set sgtitle shg stairs stem subplot suptitle surf text tic tiledlayout title toc warning
    who whos xlabel xlim xline xticklabels xticks ylabel ylim yline yticks yyaxis zlabel"""
)
_COMPUTING = words(
    """acosh asinh atan2 atanh beta betacdf betarnd cosh sinh expm1 log1p factorial gamcdf gamrnd histc icdf
    cdf pdf iscell ischar isnumeric isscalar isstruct isvector ismac ispc isunix ksdensity logspace mode
    mvnrnd nchoosek ordschur orth qr qz schur sortrows sub2ind ind2sub tcdf tinv toeplitz trapz ver version
    abs acos all any array2table arrayfun asin assert atan autocorr betainv betapdf blkdiag bsxfun cat ceil
    cell cell2mat cell2struct cell2table cellfun cellstr char chi2cdf chi2inv chol circshift clock cond conv
    copyfile corr corrcoef cos cov cputime csvread csvwrite cumprod cumsum date datenum datestr datetime deal
    deblank det detrend diag diff dir dlmread dlmwrite dot double eig eps erf erfc erfinv error etime exist
    exp expm eye fieldnames fileparts filesep filter find fix flip fliplr flipud floor fminbnd fmincon
    fminsearch fminunc fsolve fullfile fzero gamma gammaln gaminv gampdf genpath getfield horzcat hpfilter
    imag importdata Inf inf int2str integral interp1 intersect inv isempty isequal isfield isfile isfinite
    isinf ismember isnan isreal kron kurtosis length linspace load log log10 log2 logical logncdf logninv
    lognpdf lower lsqnonlin mat2str max mean median meshgrid mfilename min mod movefile NaN nan nanmean nanstd
    nargin ndgrid ndims nnz norm normcdf norminv normpdf normrnd now nthroot null num2cell num2str numel ones
    optimoptions optimset permute pinv polyfit polyval power prctile prod quad quadgk quantile rand randi
    randn rank readmatrix readtable real regexp regexprep regress rem repmat reshape rmfield rng roots round
    setdiff setfield sign sin size skewness sort sparse sprintf sqrt squeeze std str2double strcat strcmp
    strcmpi strfind string strjoin strmatch strncmp strrep strsplit strtrim struct struct2cell strvcat sum svd
    system table table2array tan tanh trace transpose tril triu union unique upper var vertcat writematrix
    writetable xcorr xlsread xlswrite zeros"""
)
_OF_DYNARE = words(
    """basic_plan flip_plan init_plan extended_path extended_path_mc evaluate_planner_objective forcst
    simul_backward_model simul_static_model model_inversion varlist_indices Simulated_time_series dataset_
    dataset_info resid model_diagnostics get_companion_matrix csolve datatomfile dates dseries dyn_figure
    dyn_latex_table dyn_saveas dynare_version dyntable cellofchararraymaxlength clean_current_folder
    generate_trace_plots get_irf get_mean get_param_by_name get_posterior_parameters get_shock_stderr_by_name
    get_smooth get_update isoctave loc lyapunov_symm matlab_ver_less_than mh_autocorrelation_function
    one_sided_hp_filter sample_hp_filter send_endogenous_variables_to_workspace
    send_exogenous_variables_to_workspace send_irfs_to_workspace set_dynare_seed simult_ skipline trace_plot
    user_has_matlab_license user_has_octave_forge_package vec"""
)
HARMLESS = _DISPLAY | _COMPUTING | _OF_DYNARE
GLOBALS = ("M_", "oo_", "options_", "estim_params_", "bayestopt_")
_SYNTAX = words("if elseif for while switch case function return end")
_WRITES_MODEL = re.compile(r"\b(M_|oo_|options_|estim_params_)\b[^\n;=]*=(?!=)")
_CALLED = re.compile(rf"(?<![\w.])({NAME})(?:\.{NAME})*\s*\(")
_DEFINED = re.compile(r"^\s*(?:function|global|persistent)\b.*|[^\n;=]*=(?!=)", re.MULTILINE)


class Calls:
    """Without a `folder`, the text is one that was stored, whose calls were checked when it was loaded."""

    def __init__(self, folder: Path | None) -> None:
        self.files: dict[str, Path] = {}
        self._folder = folder
        self._checked: set[str] = set()
        self.add_folder(".", is_deep=False)

    def add_folder(self, name: str, is_deep: bool) -> None:
        """As MATLAB's addpath does. A file in the model's own folder comes first."""
        if self._folder:
            folder = self._folder / name.replace("\\", "/")
            try:
                paths = list(islice(folder.glob("**/*.m" if is_deep else "*.m"), MOST_FILES))
            except (OSError, ValueError):
                paths = []
            for path in paths:
                if path.stem not in self.files or self.files[path.stem].parent != self._folder:
                    self.files[path.stem] = path

    def check(self, text: str, variables: Container[str], command: str = "") -> None:
        """Refuse code that could change the model. `command` is a name that it calls without brackets."""
        waiting = [(text, {command} - {""}, variables)]
        while waiting:
            code, commands, local = waiting.pop()
            names = {name for name in names_in(code) if name not in local}
            if names & _RUNS_CODE or ("global" in names and code is not text and _WRITES_MODEL.search(code)):
                raise changes_model(text)
            called = names & (commands | set(_CALLED.findall(re.sub(STRING, "", code))))
            unknown = called - self.files.keys() - HARMLESS - _SYNTAX - set(GLOBALS)
            if unknown and self._folder:
                raise Mistake(
                    f"{excerpt(text)} calls '{min(unknown)}', which could change the model's numbers. It is "
                    "not a function that Kowhai knows, and has no file beside the model or in a folder that "
                    "addpath names."
                )
            for name in sorted(names & self.files.keys() - self._checked):
                self._checked.add(name)
                source = _without_comments(read_source(self.files[name]))
                defined = names_in(" ".join(_DEFINED.findall(source)))
                waiting.append((source, set(), defined - _RUNS_CODE - {"global"}))


def names_in(text: str) -> set[str]:
    return set(re.findall(rf"(?<![\w.]){NAME}", re.sub(STRING, "", text)))


def changes_model(text: str) -> Mistake:
    return Mistake(
        f"The MATLAB statement {excerpt(text)} could change the model's numbers, and Kowhai does not run "
        "MATLAB. Write its effect as plain assignments, a shocks block or a command's options."
    )


def _without_comments(source: str) -> str:
    return re.sub(rf"{STRING}|%[^\n]*", "", source)
