// The planner chooses saving. The steady state is given for any value of the instrument.
var c k a;
varexo e;
parameters alpha;
alpha = 0.3;
model;
k = exp(a)*k(-1)^alpha + 0.9*k(-1) - c;
a = 0.8*a(-1) + e;
end;
steady_state_model; a = 0; c = k^alpha - 0.1*k; end;
initval; k = 2.5; end;
shocks; var e = 0.0001; end;
planner_objective log(c);
ramsey_model(planner_discount=0.96, instruments=(k));
stoch_simul(order=1);
