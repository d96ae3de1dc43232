// MATLAB's variables and Dynare's parameters are separate, even where they share a name.
var x y z;
varexo e;
parameters a b c d;
close all
half = 1/2; both = [0.1 0.25]; settings.scale = 3; scale = settings.scale;
a = half + both(2);
b = 0.1;
unused = 0; b = 0.9; % this line is MATLAB, so the parameter stays at 0.1
c = b;
set_param_value('d', b/2 + ...
    0.01)
if half > 1
    c = 5;
elseif ~(half == 1) && pi > 3
    c = c*2;
else
    c = 7;
end
verbatim;
a = 100;
end;
fprintf('100%% of it; a = %d\n', a');
model(linear);
x = a*x(-1) + e;
y = b*y(+1) + c*x;
z = d*z(-1) + 1.0005*y;
end;
shocks; var e; stderr scale; end;
persistence = 0.7:-0.1:0.5;
for i = 1:length(persistence)
    set_param_value('a', a/1000 + persistence(i));
    stoch_simul(order=1);
end
a = 0;
