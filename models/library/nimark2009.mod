// Nimark (2009), small open economy model of Australia, at the posterior mode.
// Errata and chosen values: docs/models/nimark2009.md.
// Quarterly log deviations in per cent. b is end-of-period net foreign assets.
//   THEORY=1       equations derived from the paper's primitives instead of its appendix
//   PRINTED_VAR=1  all shock variances exactly as in Table 1 (default: two exponents corrected)
//   FORECAST=1     for forecasting: observed growth in place of detrended levels, headline inflation,
//                  import prices and oil
@#ifndef FORECAST
@#define FORECAST=0
@#endif
@#if !FORECAST
//   TRADE_POINTS=1 bounds on the errors of the trade shares for data in points of GDP (default: 100 log)
//   NO_ERRORS=1    no measurement errors, and GDP as the one indicator of output (footnote 5)
@#endif
@#ifndef TRADE_POINTS
@#define TRADE_POINTS=0
@#endif
@#ifndef NO_ERRORS
@#define NO_ERRORS=0
@#endif
@#if FORECAST && (TRADE_POINTS || NO_ERRORS)
@#error "TRADE_POINTS and NO_ERRORS are settings of the paper's model, and do not go with FORECAST=1."
@#endif
@#ifndef THEORY
@#define THEORY=0
@#endif
@#ifndef PRINTED_VAR
@#define PRINTED_VAR=0
@#endif
var c cm cd tau x taus y n pid pim pic i ds b wp mcd mcm a vs vpx vx vm ys pis istar
    xshare mshare tot;
varexo e_a e_s e_c e_pi e_x e_px e_m e_i e_ys e_pis e_istar;
@#if FORECAST
var r_obs pi_obs core_obs ds_obs dy_obs dnonfarm_obs dmarket_obs dx_obs dm_obs dtot_obs da_obs;
var spending upm oil fuel_cost gs dys_obs dpm_obs doil_obs;
varexo e_level e_pm e_oil e_gs;
parameters
    fuel (long_name='Effect of oil on the CPI')
    rho_pm rho_oil oil_share oil_costs spent c_ys ys_costs pm_ys px_ys;
fuel=0.015; rho_pm=0.8; rho_oil=0.9; oil_share=0.08; oil_costs=0.0003; spent=0.5;
c_ys=0.5; ys_costs=0.006; pm_ys=0.5; px_ys=2.5;
@#define IMPORT_PRICE = "(upm + oil_share*oil + pm_ys*ys)"
@#define C = "spending"
@#define TRADE_PRICES = "(vpx + px_ys*ys - " + IMPORT_PRICE + ")"
@#define IMPORT_COST = "(mcm + " + IMPORT_PRICE + ")"
@#define COSTS = "e_pi + oil_costs*oil + ys_costs*ys"
@#else
@#define C = "c"
@#define TRADE_PRICES = "vpx"
@#define IMPORT_COST = "mcm"
@#define COSTS = "e_pi"
var y_gdp y_nonfarm y_market;
@#endif
parameters
    bet alp
    gam (long_name='Inverse intertemporal elasticity')
    eta (long_name='Habit in consumption')
    phi (long_name='Inverse elasticity of labour supply')
    om (long_name='Share of rule-of-thumb prices')
    delta (long_name='Price elasticity of imports')
    delx (long_name='Price elasticity of exports')
    thd (long_name='Price stickiness, domestic')
    thm (long_name='Price stickiness, imports')
    psi (long_name='Debt premium')
    phy (long_name='Policy response to output')
    phpi (long_name='Policy response to inflation')
    phii (long_name='Interest rate smoothing')
    rho_a (long_name='Persistence, productivity')
    rho_s (long_name='Persistence, exchange rate premium')
    rho_px (long_name='Persistence, export prices')
    rho_x (long_name='Persistence, export demand')
    rho_m (long_name='Persistence, import demand');
bet=0.99; alp=0.18; gam=2.97; eta=1.48; phi=1.35; om=0.24; delta=0.86; delx=0.15;
thd=0.89; thm=0.90; psi=0.07; phy=0.02; phpi=0.41; phii=0.87;
rho_a=0.71; rho_s=0.81; rho_px=0.81; rho_x=0.90; rho_m=0.80;
@#if FORECAST
phy=0.125; phpi=1.75;  // long-run responses
psi=0.005;
@#endif

// The foreign VAR(1), in recursive form: a_b_L is the weight of b at lag L in the equation of a.
// The paper does not print it. These independent AR(1)s are calibrated; rounds estimate the VAR.
@#define FOREIGN = ["ys","pis","istar"]
@#for row in 1:3
@#for column in 1:3
@#for lag in 0:1
@#if lag > 0 || column < row
parameters @{FOREIGN[row]}_@{FOREIGN[column]}_@{lag};
@{FOREIGN[row]}_@{FOREIGN[column]}_@{lag} = 0;
@#endif
@#endfor
@#endfor
@#endfor
ys_ys_1=0.92; pis_pis_1=0.30; istar_istar_1=0.95;

model(linear);
#D = gam - eta + gam*eta;
@#for s in ["d","m"]
#muf@{s} = bet*th@{s}/(th@{s}+om*(1-th@{s}*(1-bet)));
#mub@{s} = om/(th@{s}+om*(1-th@{s}*(1-bet)));
#lam@{s} = (1-om)*(1-th@{s})*(1-bet*th@{s})/(th@{s}+om*(1-th@{s}*(1-bet)));
@#endfor
c = gam/D*c(+1) + eta*(gam-1)/D*c(-1) - (i - pic(+1))/D + e_c;
cm = @{C} - delta*tau + vm;
tau = tau(-1) + pim - pic;
x = -delx*taus + ys + vx;
y = (1-alp)*cd + alp*x;
y = n + a;
pid = mufd*pid(+1) + mubd*pid(-1) + lamd*mcd + @{COSTS};
pim = mufm*pim(+1) + mubm*pim(-1) + lamm*@{IMPORT_COST} + e_pi;
pic = (1-alp)*pid + alp*pim;
i - istar = ds(+1) - psi*b(-1) + vs;
@#if FORECAST
i = phii*i(-1) + (1-phii)*(phy*y(-1) + phpi*pic(-1)) + e_i;
@#else
i = phii*i(-1) + phy*y(-1) + phpi*pic(-1) + e_i;
@#endif
@#if THEORY
cd = @{C} + delta*alp/(1-alp)*tau;
b = b(-1)/bet + x - cm + vpx;
wp = phi*n + gam*@{C} - eta*(gam-1)*@{C}(-1);
mcd = wp - a + alp/(1-alp)*tau;
mcm = mcm(-1) + ds + pis - pim;
taus = -mcm - tau/(1-alp);
@#else
cd = @{C} + delta*tau;
b = b(-1) + x - cm + ds + vpx;
wp = phi*n + gam*(@{C} - eta*@{C}(-1));
mcd = wp - a;
mcm = mcm(-1) + ds + pis - pic;
taus = -mcm;
@#endif
a = rho_a*a(-1) + e_a;
vs = rho_s*vs(-1) + e_s;
vpx = rho_px*vpx(-1) + e_px;
vx = rho_x*vx(-1) + e_x;
vm = rho_m*vm(-1) + e_m;
ys = ys_ys_1*ys(-1) + ys_pis_1*pis(-1) + ys_istar_1*istar(-1) + e_ys;
pis = pis_ys_0*ys + pis_ys_1*ys(-1) + pis_pis_1*pis(-1) + pis_istar_1*istar(-1) + e_pis;
istar = istar_ys_0*ys + istar_pis_0*pis
    + istar_ys_1*ys(-1) + istar_pis_1*pis(-1) + istar_istar_1*istar(-1) + e_istar;
// observables that are not already model variables
xshare = x - y;
mshare = cm - y;
@#if THEORY
tot = @{TRADE_PRICES} - mcm - tau;
@#else
tot = @{TRADE_PRICES} - mcm;
@#endif
@#if FORECAST
r_obs = 4*i;
core_obs = pic;
pi_obs = pic + fuel*(0.7*fuel_cost + 0.3*fuel_cost(-1));
ds_obs = -ds;
// The paper removes a linear trend first. Here the trend's level takes a shock that agents do not see.
@#for s in ["dy","dnonfarm","dmarket"]
@{s}_obs = y - y(-1) + e_level;
@#endfor
dx_obs = x - x(-1) + e_level;
dm_obs = cm - cm(-1) + e_level;
da_obs = a - a(-1) + e_level;
dtot_obs = tot - tot(-1);
// gs is foreign trend growth, and oil the part of that price not yet adjusted to
gs = 0.98*gs(-1) + e_gs;
upm = rho_pm*upm(-1) + e_pm;
oil = rho_oil*oil(-1) + e_oil;
fuel_cost = e_oil + ds;
// Beside what they plan, households cut spending when imports are dear or the world is weak
spending = c - spent*alp*(upm + oil_share*oil) + c_ys*ys;
dys_obs = ys - ys(-1) + gs;
dpm_obs = upm - upm(-1) + oil_share*(oil - oil(-1)) + pm_ys*(ys - ys(-1)) + pis;
doil_obs = e_oil;
@#else
// three indicators of output, which differ by their measurement errors
y_gdp = y;
y_nonfarm = y;
y_market = y;
@#endif
end;

@#if FORECAST
varobs r_obs pi_obs core_obs ds_obs dy_obs dnonfarm_obs dmarket_obs dx_obs dm_obs dtot_obs da_obs ys pis istar
    dys_obs dpm_obs doil_obs;
@#elseif NO_ERRORS
varobs i ds pic y_gdp xshare mshare tot a ys pis istar;
@#else
varobs i ds pic y_gdp y_nonfarm y_market xshare mshare tot a ys pis istar;
@#endif

shocks; // Table 1 variances times 1e4 (per cent squared)
var e_a = 0.913; var e_c = 0.179; var e_px = 0.682; var e_x = 0.489; var e_m = 0.212; var e_i = 0.00758;
@#if PRINTED_VAR
var e_s = 20.2; var e_pi = 0.270;
@#else
var e_s = 0.202; var e_pi = 0.00270;
@#endif
var e_ys; stderr 0.35; var e_pis; stderr 0.25; var e_istar; stderr 0.08;
@#if FORECAST
var e_level; stderr 0.3; var pi_obs; stderr 0.3; var core_obs; stderr 0.1;
var dy_obs; stderr 0.1; var dnonfarm_obs; stderr 0.2; var dmarket_obs; stderr 0.2;
var dx_obs; stderr 1; var dm_obs; stderr 1; var da_obs; stderr 0.5; var dtot_obs; stderr 2;
var e_pm; stderr 1; var e_oil; stderr 14; var e_gs; stderr 0.04; var dpm_obs; stderr 1;
@#elseif !NO_ERRORS
// Measurement errors: Table 2's ratios of the sample variances, with small values where it rounds to 0
var y_gdp; stderr 0.18; var y_nonfarm; stderr 0.22; var y_market; stderr 0.49;
var xshare; stderr 0.2; var mshare; stderr 0.2; var tot; stderr 4.97; var a; stderr 0.05;
@#endif
end;

// Table 1 gives each prior's mode; the beta priors are restated by their means.
// The estimate of delx is over eight prior s.d. out, so Dynare needs prior_trunc=0.
estimated_params;
gam, 2.97, 0.01, 10, normal_pdf, 3, 0.44;
eta, 1.48, 0, 10, normal_pdf, 2, 0.66;
phi, 1.35, 0, 10, normal_pdf, 2, 0.44;
om, beta_pdf, 0.3193, 0.1;
delta, 0.86, 0, 10, normal_pdf, 1, 0.1;
delx, 0.15, 0, 10, normal_pdf, 1, 0.1;
thd, beta_pdf, 0.7457, 0.04;
thm, beta_pdf, 0.7457, 0.04;
@#if FORECAST
// Looser priors on psi and rho_x allow a second peak, at which a lasting appreciation ends by raising inflation.
psi, 0.005, 0, 1, gamma_pdf, 0.005, 0.002;
// Without a firm prior on the long-run response to inflation (that of Jaaskela and Nimark, 2011), the
// years at the lower bound pull it to one or less, and forecast inflation does not return to target.
phy, gamma_pdf, 0.125, 0.05;
phpi, normal_pdf, 1.75, 0.1;
phii, beta_pdf, 0.85, 0.05;
@#define PERSISTENCE = "0.7, 0.12"
@#define EXPORT_PERSISTENCE = "0.7, 0.05"
@#else
psi, 0.07, 0.0001, 1, normal_pdf, 0.01, 0.02;
phy, normal_pdf, 0.5, 0.25;
phpi, normal_pdf, 1.5, 0.29;
phii, beta_pdf, 0.5, 0.25;
@#define PERSISTENCE = "0.5, 0.28"
@#define EXPORT_PERSISTENCE = PERSISTENCE
@#endif
@#for s in ["a","s","px"]
rho_@{s}, beta_pdf, @{PERSISTENCE};
@#endfor
rho_x, beta_pdf, @{EXPORT_PERSISTENCE};
rho_m, beta_pdf, @{PERSISTENCE};
// The paper's priors are flat in each variance. With the bound top^2, the standard deviation is then
// beta(2,1) on [0, top]. The bounds of the shocks are chosen.
@#for (e,top) in [("e_a",5),("e_s",10),("e_c",5),("e_pi",2),("e_px",20),("e_x",10),("e_m",10),("e_i",1)]
stderr @{e}, beta_pdf, 2*@{top}/3, @{top}/sqrt(18), 0, @{top};
@#endfor
@#if FORECAST
@#for e in ["e_level","pi_obs","core_obs","dy_obs","dnonfarm_obs","dmarket_obs","da_obs"]
stderr @{e}, inv_gamma_pdf, 0.2, inf;
@#endfor
@#for e in ["dx_obs","dm_obs","dtot_obs"]
stderr @{e}, inv_gamma_pdf, 1, inf;
@#endfor
fuel, normal_pdf, 0.015, 0.004;
@#elseif !NO_ERRORS
// The bound of an error is its series' standard deviation over 1991Q1-2006Q2, as in the paper.
@#if TRADE_POINTS
@#define TRADE = [("xshare",1.2),("mshare",0.66)]
@#else
@#define TRADE = [("xshare",5.6),("mshare",4.5)]
@#endif
@#for (e,top) in [("y_gdp",1.0),("y_nonfarm",1.0),("y_market",1.2)] + TRADE + [("tot",6.4),("a",1.5)]
stderr @{e}, beta_pdf, 2*@{top}/3, @{top}/sqrt(18), 0, @{top};
@#endfor
@#endif
end;
estimated_params_init(use_calibration);
end;

check;
stoch_simul(order=1, irf=40, nograph, nofunctions, nocorr, ar=0) y pic x ds i c cm tau pid pim;
