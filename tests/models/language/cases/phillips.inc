// A policy problem with inflation inertia, and no rule for the interest rate.
var pi gap i u;
varexo e;
parameters beta;
beta = 0.99;
model(linear);
pi = 0.6*beta*pi(+1) + 0.3*pi(-1) + 0.1*gap + u;
gap = gap(+1) - (i - pi(+1));
u = 0.5*u(-1) + 0.1*u(-2) + e;
end;
shocks; var e = 1; end;
planner_objective pi^2 + 0.25*gap^2 + 0.1*i^2;
