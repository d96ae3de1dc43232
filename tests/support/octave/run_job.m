function run_job(folder)
% Run the model in FOLDER until its first stoch_simul or estimation, and answer request.json there.
  global M_ options_ oo_
  cd(folder);
  request = jsondecode(fileread('request.json'));
  % The current folder comes first on the path, so these two files intercept Dynare's own commands.
  original = fileread(fullfile(fileparts(which('dynare')), 'stoch_simul.m'));
  save_text('original_stoch_simul.m', regexprep(original, 'stoch_simul\(', 'original_stoch_simul(', 'once'));
  save_text('stoch_simul.m', "function varargout = stoch_simul(M, options, oo, varargin)\n answer(M, options, oo);\nend\n");
  save_text('dynare_estimation.m', "function varargout = dynare_estimation(varargin)\n global M_ options_ oo_\n answer(fill_calibration(M_), options_, oo_);\nend\n");
  rehash();
  try
    evalin('base', 'clear -global; clear -variables');
    dynare(request.arguments{:}, 'noclearall', 'nolog', 'nograph', 'nointeractive');
    global M_ options_ oo_
    answer(M_, options_, oo_);
  catch problem
    cd(folder);
    if ~exist(fullfile(folder, 'result.txt'), 'file')
      save_text('result.txt', sprintf('failure\n%s\n\n', problem.message));
    end
  end
  clear -functions
end

function save_text(name, text)
  file = fopen(name, 'w');
  fputs(file, text);
  fclose(file);
end
