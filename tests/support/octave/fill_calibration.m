function M = fill_calibration(M)
% Give each estimated parameter or standard deviation that has no value the one estimation starts from.
  global estim_params_
  if isempty(estim_params_)
    return
  end
  for line = estim_params_.param_vals'
    if isnan(M.params(line(1)))
      M.params(line(1)) = starting_value(line);
    end
  end
  for line = estim_params_.var_exo'
    if M.Sigma_e(line(1), line(1)) == 0
      M.Sigma_e(line(1), line(1)) = starting_value(line)^2;
    end
  end
end

function value = starting_value(line)
  choices = [line(2), line(6), (line(8) + line(9)) / 2, NaN];  % initial value, prior mean, middle of a uniform
  value = choices(min([find(~isnan(choices)), 4]));
end
