// The growth model that several cases share, with capital dated at the end of the quarter.
var c k y a;
varexo e;
parameters alpha beta delta rho;
alpha = 0.33; beta = 0.99; delta = 0.025; rho = 0.9;

model;
1/c = beta/c(+1)*(alpha*y(+1)/k + 1 - delta);
y = a*k(-1)^alpha;
k = y - c + (1 - delta)*k(-1);
log(a) = rho*log(a(-1)) + e;
end;

shocks; var e; stderr 0.01; end;
