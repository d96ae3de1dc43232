// Nimark (2009), small open economy model of Australia, at the posterior mode. See docs/models/nimark2009.md.
// Quarterly log deviations in per cent. b is end-of-period net foreign assets.
// -DTHEORY=1      : equations derived from the paper's primitives instead of its appendix
// -DPRINTED_VAR=1 : all shock variances exactly as in Table 1 (default: two exponents corrected)
@#ifndef THEORY
@#define THEORY=0
@#endif
@#ifndef PRINTED_VAR
@#define PRINTED_VAR=0
@#endif
var c cm cd tau x taus y n pid pim pic i ds b wp mcd mcm a vs vpx vx vm ys pis istar
    xshare mshare tot;
varexo e_a e_s e_c e_pi e_x e_px e_m e_i e_ys e_pis e_istar;
parameters bet alp gam eta phi om delta delx thd thm psi phy phpi phii
    rho_a rho_s rho_px rho_x rho_m D mufd mubd lamd mufm mubm lamm;
bet=0.99; alp=0.18; gam=2.97; eta=1.48; phi=1.35; om=0.24; delta=0.86; delx=0.15;
thd=0.89; thm=0.90; psi=0.07; phy=0.02; phpi=0.41; phii=0.87;
rho_a=0.71; rho_s=0.81; rho_px=0.81; rho_x=0.90; rho_m=0.80;
D = gam - eta + gam*eta;
@#for s in ["d","m"]
muf@{s} = bet*th@{s}/(th@{s}+om*(1-th@{s}*(1-bet)));
mub@{s} = om/(th@{s}+om*(1-th@{s}*(1-bet)));
lam@{s} = (1-om)*(1-th@{s})*(1-bet*th@{s})/(th@{s}+om*(1-th@{s}*(1-bet)));
@#endfor

model(linear);
c = gam/D*c(+1) + eta*(gam-1)/D*c(-1) - (i - pic(+1))/D + e_c;
cm = c - delta*tau + vm;
tau = tau(-1) + pim - pic;
x = -delx*taus + ys + vx;
y = (1-alp)*cd + alp*x;
y = n + a;
pid = mufd*pid(+1) + mubd*pid(-1) + lamd*mcd + e_pi;
pim = mufm*pim(+1) + mubm*pim(-1) + lamm*mcm + e_pi;
pic = (1-alp)*pid + alp*pim;
i - istar = ds(+1) - psi*b(-1) + vs;
i = phii*i(-1) + phy*y(-1) + phpi*pic(-1) + e_i;
@#if THEORY
cd = c + delta*alp/(1-alp)*tau;
b = b(-1)/bet + x - cm + vpx;
wp = phi*n + gam*c - eta*(gam-1)*c(-1);
mcd = wp - a + alp/(1-alp)*tau;
mcm = mcm(-1) + ds + pis - pim;
taus = -mcm - tau/(1-alp);
@#else
cd = c + delta*tau;
b = b(-1) + x - cm + ds + vpx;
wp = phi*n + gam*(c - eta*c(-1));
mcd = wp - a;
mcm = mcm(-1) + ds + pis - pic;
taus = -mcm;
@#endif
a = rho_a*a(-1) + e_a;
vs = rho_s*vs(-1) + e_s;
vpx = rho_px*vpx(-1) + e_px;
vx = rho_x*vx(-1) + e_x;
vm = rho_m*vm(-1) + e_m;
// stand-ins for the unpublished foreign VAR(1)
ys = 0.92*ys(-1) + e_ys;
pis = 0.30*pis(-1) + e_pis;
istar = 0.95*istar(-1) + e_istar;
// observables that are not already model variables
xshare = x - y;
mshare = cm - y;
@#if THEORY
tot = vpx - mcm - tau;
@#else
tot = vpx - mcm;
@#endif
end;

shocks; // Table 1 variances times 1e4 (per cent squared)
var e_a = 0.913; var e_c = 0.179; var e_px = 0.682; var e_x = 0.489; var e_m = 0.212; var e_i = 0.00758;
@#if PRINTED_VAR
var e_s = 20.2; var e_pi = 0.270;
@#else
var e_s = 0.202; var e_pi = 0.00270;
@#endif
var e_ys; stderr 0.35; var e_pis; stderr 0.25; var e_istar; stderr 0.08;
end;
check;
stoch_simul(order=1, irf=40, nograph, nofunctions, nocorr, ar=0) y pic x ds i c cm tau pid pim;
