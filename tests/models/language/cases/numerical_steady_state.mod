// A shock with a mean other than zero, and initial values that refer to each other.
@#include "growth.inc"
initval; e = 0.02; a = 1; k = 30; y = k^alpha; c = y - delta*k; end;
steady(tolf=1e-12);
delta = 0.03;
steady(tolf=1e-12);
shocks; var e; stderr y/100; end;
stoch_simul(order=1);
