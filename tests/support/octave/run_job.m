function run_job(folder)
% Run the model in FOLDER until its first stoch_simul or estimation, and answer request.json there.
  global M_ options_ oo_
  cd(folder);
  request = jsondecode(fileread('request.json'));
  % The current folder comes first on the path, so these two files intercept Dynare's own commands.
  original = fileread(fullfile(fileparts(which('dynare')), 'stoch_simul.m'));
  save_text('original_stoch_simul.m', regexprep(original, 'stoch_simul\(', 'original_stoch_simul(', 'once'));
  if ~strcmp(request.task, 'posterior')
    save_text('stoch_simul.m', "function varargout = stoch_simul(M, options, oo, varargin)\n answer(M, options, oo);\nend\n");
  end
  save_text('dynare_estimation.m', "function varargout = dynare_estimation(varargin)\n global M_ options_ oo_\n answer(fill_calibration(M_), options_, oo_);\nend\n");
  if strcmp(request.task, 'posterior')
    if ~isempty(pkg('list', 'io'))
      pkg('load', 'io');
    end
    % Octave has no screen to draw on here, and no optimiser is ever reached.
    idle = {'figure', 'plot', 'subplot', 'title', 'legend', 'xlabel', 'ylabel', 'axis', 'hold', 'grid', 'print', ...
            'saveas', 'close', 'xlim', 'ylim', 'gca', 'gcf', 'set', 'dyn_figure', 'dyn_saveas', 'optimoptions'};
    for name = idle
      save_text([name{1} '.m'], sprintf('function result = %s(varargin)\n result = 0;\nend\n', name{1}));
    end
  end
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
