// Names declared in the equations, and a wider definition of a stable root.
model(linear);
[endogenous='x'] x = rho|p*x(-1) + e|x;
y|e = 0.5*y(+1) + x;
end;
rho = 1.01;
shocks; var e = 1; end;
stoch_simul(order=1, qz_criterium=1.02);
