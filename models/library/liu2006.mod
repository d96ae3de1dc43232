// Liu (2006), RBNZ DP2006/03, corrected linear model at the Table 3 posterior medians.
// Errata: docs/models/liu2006.md. q up = appreciation; s = import price over home price.
//   ALTRULE=1   a rule on expected inflation and the level of output. It is not the printed rule,
//               but is closer to several of the responses that the text describes
//   FORECAST=1  for forecasting: quarterly rates, observed growth in place of detrended levels,
//               and shock sizes and their priors rescaled to match
@#ifndef ALTRULE
@#define ALTRULE = 0
@#endif
@#ifndef FORECAST
@#define FORECAST = 0
@#endif
@#if !FORECAST
//   PRINTED_SHARING=1  risk sharing as printed, without the premium. The eight series then have no likelihood
@#endif
@#ifndef PRINTED_SHARING
@#define PRINTED_SHARING = 0
@#endif

var y c q s psi mc pi piH piF r a ys rs;
varexo e_a e_s e_q e_H e_F e_r e_ys e_rs;
@#if FORECAST
var dy_obs r_obs pi_obs piF_obs ds_obs dtot_obs dys_obs;
@#endif
parameters
    alpha beta
    h (long_name='Habit in consumption')
    sigma (long_name='Inverse intertemporal elasticity')
    eta (long_name='Substitution, home and foreign goods')
    varphi (long_name='Inverse elasticity of labour supply')
    thetaH (long_name='Price stickiness, domestic')
    thetaF (long_name='Price stickiness, imports')
    phi1 (long_name='Policy response to inflation')
    phi2 (long_name='Policy response to growth')
    rho_r (long_name='Interest rate smoothing')
    rho_rs (long_name='Persistence, foreign real rate')
    rho_a (long_name='Persistence, productivity')
    lambda1 (long_name='Persistence, foreign output');

alpha=0.4; beta=0.99;
h=0.92; sigma=0.39; eta=0.85; varphi=1.83; thetaH=0.75; thetaF=0.72;
phi1=1.44; phi2=0.41; rho_r=0.72; rho_rs=0.83; rho_a=0.98; lambda1=0.78;

model(linear);
#lamH = (1-beta*thetaH)*(1-thetaH)/thetaH;
#lamF = (1-beta*thetaF)*(1-thetaF)/thetaF;
psi = -(q + (1-alpha)*s);
s = s(-1) + piF - piH + e_s;
q = q(+1) + (r - pi(+1)) - rs + e_q;
piH = beta*(1-thetaH)*piH(+1) + thetaH*piH(-1) + lamH*mc + e_H;
piF = beta*(1-thetaF)*piF(+1) + thetaF*piF(-1) + lamF*psi + e_F;
pi = (1-alpha)*piH + alpha*piF;
mc = sigma/(1-h)*(c - h*c(-1)) + varphi*y + alpha*s - (1+varphi)*a;
@#if PRINTED_SHARING
c - h*c(-1) = ys - h*ys(-1) - (1-h)/sigma*q;
@#else
// Risk sharing net of the premium. The Euler equation is implied for all non-foreign shocks.
c - h*c(-1) = ys - h*ys(-1) - (1-h)/sigma*(q - e_q);
@#endif
y = (2-alpha)*alpha*eta*s + (1-alpha)*c + alpha*eta*psi + alpha*ys;
@#if ALTRULE
r = rho_r*r(-1) + (1-rho_r)*(phi1*pi(+1) + phi2*y) + e_r;
@#else
r = rho_r*r(-1) + (1-rho_r)*(phi1*pi + phi2*(y - y(-1))) + e_r;
@#endif
a  = rho_a*a(-1) + e_a;
ys = lambda1*ys(-1) + e_ys;
rs = rho_rs*rs(-1) + e_rs;
@#if FORECAST
dy_obs = y - y(-1);
r_obs = 4*r;
pi_obs = pi;
piF_obs = piF;
// Foreign inflation has no equation, so it falls into this series' mean and measurement error
ds_obs = q - q(-1) - pi;
dtot_obs = s(-1) - s;
dys_obs = ys - ys(-1);
@#endif
end;

@#if FORECAST
varobs dy_obs r_obs pi_obs piF_obs ds_obs dtot_obs dys_obs;
@#else
varobs y r pi piF q s ys rs;
@#endif

shocks;
@#if FORECAST
var e_a; stderr 0.8; var e_s; stderr 1; var e_q; stderr 2; var e_H; stderr 0.3;
var e_F; stderr 0.6; var e_r; stderr 0.15; var e_ys; stderr 0.4; var e_rs; stderr 0.15;
var dy_obs; stderr 0.5; var pi_obs; stderr 0.1; var ds_obs; stderr 1;
var dtot_obs; stderr 2; var dys_obs; stderr 0.3;
@#else
var e_a; stderr 0.80; var e_s; stderr 9.16; var e_q; stderr 6.07; var e_H; stderr 1.57;
var e_F; stderr 3.39; var e_r; stderr 0.77; var e_ys; stderr 0.69; var e_rs; stderr 0.54;
@#endif
end;

estimated_params;
h, beta_pdf, 0.7, 0.2;
sigma, 0.39, 0.001, 10, normal_pdf, 1, 0.25;
eta, gamma_pdf, 1, 0.3;
varphi, gamma_pdf, 1, 0.3;
thetaH, beta_pdf, 0.5, 0.25;
thetaF, beta_pdf, 0.5, 0.25;
phi1, gamma_pdf, 1.5, 0.25;
phi2, gamma_pdf, 0.25, 0.1;
@#for p in ["rho_r","rho_rs","rho_a","lambda1"]
@{p}, beta_pdf, 0.5, 0.2;
@#endfor
@#if FORECAST
@#for e in ["e_H","e_F","e_r","e_rs","pi_obs"]
stderr @{e}, inv_gamma_pdf, 0.2, inf;
@#endfor
@#for e in ["e_a","e_s","e_q","e_ys","dy_obs","ds_obs","dtot_obs","dys_obs"]
stderr @{e}, inv_gamma_pdf, 0.5, inf;
@#endfor
@#else
@#for e in ["e_a","e_s","e_q","e_H","e_F","e_r","e_ys","e_rs"]
stderr @{e}, inv_gamma_pdf, 2, inf;
@#endfor
@#endif
end;
estimated_params_init(use_calibration);
end;

steady;
check;
stoch_simul(order=1, irf=48, nograph, nofunctions, nocorr);
