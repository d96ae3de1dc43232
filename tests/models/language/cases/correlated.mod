// The order of declaration, not of the shocks block, decides which shock moves which.
var x y z w;
varexo b off a c;
model(linear);
x = 0.5*x(-1) + a + 1;
y = 0.4*y(+1) + b + x;
z = c + off - y(-1);
w = b(-1) + a;
end;
initval; b = 0.5; end;
shocks; var off = 9; end;
shocks(overwrite);
corr c, a = -0.3;
var a; stderr -2; var b = 0.25; var c = 1;
var a, b = 0.4;
end;
shocks; var c = 4; end;
stoch_simul(order=1);
