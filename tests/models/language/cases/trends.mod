// Growing variables, with a deflator in levels and another in logs.
var g;
trend_var(growth_factor=g) A;
log_trend_var(log_growth_factor=0.01) P;
var(deflator=A) c k;
var(log_deflator=P) m;
varexo e;
model;
log(g) = 0.5*log(g(-1)) + 0.005 + e;
c(+1)/c = 0.98*(0.3*(A(+1)/k)^0.7 + 0.9);
k = k(-1)^0.3*A^0.7 + 0.9*k(-1) - c;
m = 0.5*m(-2) + 0.5*P + c/A(-1);
end;
initval; g = 1.01; k = 3; c = 1; m = 2; end;
steady(tolf=1e-12);
shocks; var e = 0.0001; end;
stoch_simul(order=1);
