/* Every operator and function, with keywords in capitals and the usual traps of precedence. */
VAR x f1 f2 f3 f4 f5 f6;
VAREXO e;
PARAMETERS g;
g = -2^2 + 2^-1*3 + 4.5d0;   % two
MODEL;
x = 0.8*x(-1) + 0.06 + e;
f1 = EXP(x) + ln(x) + log10(x) + sqrt(x) + cbrt(x) - x^g + g^-x + x^x;
f2 = sin(x) + cos(x)*tan(x) + asin(x)/acos(x) + atan(x);
f3 = erf(x) + normcdf(x) + normcdf(x, 1, g) + normpdf(x)*normpdf(1, x, x);
f4 = max(x, 0.1) + 2*min(x, 0.1) + abs(-x)*sign(x) + (x > 0)*x + (x <= 0)*5*x + (g == 2)*x + (g != 2)*x;
f5 - x/2/4 + x*-x;
[name='tagged; with = signs'] f6 = -x^2 - (1 - x) - 1 - x;
END;
INITVAL; x = 0.3; END;
SHOCKS; VAR e; STDERR 0.1; END;
STOCH_SIMUL(ORDER=1);
