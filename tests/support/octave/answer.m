function answer(M, options, oo)
% Write result.txt (the task, two lines of names, then a table) and stop the model file.
  request = jsondecode(fileread('request.json'));
  names = M.endo_names(1:M.orig_endo_nbr);
  switch request.task
    case 'responses'
      table = responses(M, options, oo, names, request.periods);
    case 'likelihood'
      names = {'log_likelihood', 'log_prior'};
      table = likelihoods(M, options, oo, request.rows);
    case 'posterior'
      [names, table] = posterior(M, options, oo);
    case 'foresight'
      assert(oo.deterministic_simulation.status, 'no perfect-foresight path was found');
      table = oo.endo_simul(1:M.orig_endo_nbr, M.maximum_lag + (1:options.periods))';
  end
  file = fopen('result.txt', 'w');
  fprintf(file, '%s\n%s\n%s\n', request.task, strjoin(names(:)'), strjoin(M.exo_names(:)'));
  fprintf(file, [repmat('%.17g ', 1, columns(table)) '\n'], table');
  fclose(file);
  error('the request is answered');
end

function table = responses(M, options, oo, names, periods)
  settings = {'order', 1; 'irf', periods; 'periods', 0; 'nograph', true; 'nomoments', true; 'noprint', true;
              'relative_irf', false; 'k_order_solver', false; 'pruning', false; 'TeX', false};
  for i = 1:rows(settings)
    options.(settings{i, 1}) = settings{i, 2};
  end
  global options_
  if isfield(options_, 'irf_shocks')
    options_ = rmfield(options_, 'irf_shocks');
  end
  oo.irfs = struct();
  [info, oo, options] = original_stoch_simul(M, options, oo, names);
  if info(1)
    error(get_error_message(info, options));
  end
  table = [oo.dr.ys(1:numel(names))'; zeros(M.exo_nbr * periods, numel(names))];
  for j = 1:M.exo_nbr
    for i = 1:numel(names)
      key = [names{i} '_' M.exo_names{j}];
      if isfield(oo.irfs, key)
        table(1 + (j - 1) * periods + (1:periods), i) = oo.irfs.(key);
      end
    end
  end
end

function table = likelihoods(calibrated, options, oo, settings)
  global estim_params_ bayestopt_
  options.riccati_tol = 0;  % or the filter switches to its steady-state gain, which is approximate
  [data, about, start, ~, M, options, oo, estimated, priors, bounds] = ...
      dynare_estimation_init({}, calibrated.dname, [], calibrated, options, oo, estim_params_, bayestopt_);
  table = zeros(numel(settings), 2);
  for row = 1:numel(settings)
    here = M;
    theta = get_all_parameters(estimated, calibrated);
    theta(isnan(theta)) = start(isnan(theta));
    for i = 1:numel(settings(row).values)
      [name, value] = deal(settings(row).names{i}, settings(row).values(i));
      position = strcmp(regexprep(priors.name, '^corr (\w+), *(\w+)$', 'corr($1,$2)'), name);
      [parameter, shock] = deal(strcmp(M.param_names, name), strcmp(M.exo_names, name));
      assert(any([position; parameter; shock]), 'cannot set %s', name);
      theta(position) = value;
      here.params(parameter) = value;
      here.Sigma_e(shock, shock) = value^2;
    end
    [minus_posterior, info] = dsge_likelihood(theta, data, about, options, here, estimated, priors, bounds, oo);
    prior = 0;
    if any(priors.pshape > 0)
      prior = priordens(theta, priors.pshape, priors.p6, priors.p7, priors.p3, priors.p4, 1);
    end
    table(row, :) = [merge(info(1) == 0, -minus_posterior - prior, -Inf), prior];
  end
end

function [names, table] = posterior(M, options, oo)
  global estim_params_ bayestopt_
  options.riccati_tol = 0;
  options.solve_tolf = min(options.solve_tolf, merge(options.steadystate_flag > 0, Inf, 1e-11));
  options.mh_replic = 0;
  options.load_mh_file = false;
  if ~exist([regexprep(options.mode_file, '\.mat$', '') '.mat'], 'file')
    options.mode_file = '';  % it gives only the starting values, and is often not published
  end
  if options.logged_steady_state
    oo.steady_state = exp(oo.steady_state);
    options.logged_steady_state = 0;
  end
  [data, about, start, ~, M, options, oo, estimated, priors, bounds] = ...
      dynare_estimation_init(options.varobs', M.dname, [], M, options, oo, estim_params_, bayestopt_);
  names = [regexprep(priors.name(:)', '^corr (\w+), *(\w+)$', 'corr($1,$2)'), {'log_likelihood', 'log_prior'}];
  nearby = merge(0.99 * start > bounds.lb & 0.99 * start < bounds.ub, 0.99 * start, start);
  table = [];
  for theta = [start, nearby]
    [minus_posterior, info] = dsge_likelihood(theta, data, about, options, M, estimated, priors, bounds, oo);
    prior = priordens(theta, priors.pshape, priors.p6, priors.p7, priors.p3, priors.p4, 1);
    table(end + 1, :) = [theta', merge(info(1) == 0, -minus_posterior - prior, -Inf), prior];
  end
end
