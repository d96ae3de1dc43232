// steady_state_model sets a parameter, which the shocks block then reads.
@#include "growth.inc"
steady_state_model;
ratio = 10;
delta = alpha/ratio - 1/beta + 1;
a = 1; k = ratio^(1/(1 - alpha)); y = k^alpha; c = y - delta*k;
end;
steady;
shocks; var e = delta^2; end;
stoch_simul(order=1, loglinear);
