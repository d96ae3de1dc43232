// Jaaskela and Nimark (2011), medium-scale model of Australia, at the posterior means.
// Errata and chosen values: docs/models/jn2011.md.
// Quarterly log deviations in per cent; a is a level deviation; kb and mb are end-of-period stocks.
// Mark-up, preference, labour supply and investment shocks are scaled to enter with coefficient one.
//   SD_RS=x     innovation s.d. of the calibrated foreign interest rate
//   FORECAST=1  for forecasting: headline inflation and total GDP, estimated measurement errors,
//               mark-ups at their prior mode, and the priors marked below
@#ifndef FORECAST
@#define FORECAST=0
@#endif
@#if !FORECAST
//   VARIANT="flat_priors" (Tables A2 and A3), "loose_priors" (Table A4), "no_commodities" (Table A5)
//               or "closed" (footnote 14)
@#endif
@#ifndef VARIANT
@#define VARIANT="base"
@#endif
@#if !(VARIANT in ["base","flat_priors","loose_priors","no_commodities","closed"])
@#error "Unknown VARIANT. The choices are listed at the top of jn2011.mod."
@#elseif FORECAST && VARIANT != "base"
@#error "A VARIANT is a setting of the paper's model, and does not go with FORECAST=1."
@#endif
@#define OPEN = VARIANT != "closed"
@#if VARIANT == "no_commodities"
@#define ABSENT = ["com","pcom"]
@#elseif OPEN
@#define ABSENT = []
@#else
@#define ABSENT = ["com","pcom","mc","mi","x","lmc","lmi","lx","zs","phi"]
@#endif
@#ifndef SD_RS
@#define SD_RS=0.08
@#endif
var pid pimc pimi pix pic mc rk Rf w c i psi Pk dS R y H N k kb ex im a gmc gmi gx mcx gf x q mb mg
    muz eps ups zs zc zh phi lmc lmi lx pib com pcom ys pis Rs tk ty tc tw g
    dw dc di dy dex dim dys dpcom dcom;
@#if FORECAST
var r_obs pi_obs core_obs dy_obs dnonfarm_obs dc_obs di_obs dex_obs dim_obs dw_obs dn_obs dq_obs
    dpcom_obs dcom_obs;
@#else
@#define VOLUMES = ["dw","dc","di","dy","dex","dim","dys","dcom"]
@#for s in VOLUMES + ["pic","pis","dpcom","R","Rs"]
var @{s}_obs;
@#endfor
@#endif
varexo e_muz e_eps e_ups e_zs e_zh e_ld e_lmc e_lmi e_lx e_zc e_phi e_com e_pcom e_ys e_pis e_Rs e_R e_pib
    e_tk e_ty e_tc e_tw e_g;
parameters
    bet alp delta omc omi siga sigL sigq nu AL Aq lamw tauk tauw tauy tauc gy PI sh
    xiw (long_name='Wage stickiness')
    xid (long_name='Price stickiness, domestic')
    ximc (long_name='Price stickiness, imported consumption')
    ximi (long_name='Price stickiness, imported investment')
    xix (long_name='Price stickiness, exports')
    xie (long_name='Employment stickiness')
    kapw (long_name='Indexation, wages')
    kapd (long_name='Indexation, domestic')
    kapmc (long_name='Indexation, imported consumption')
    kapmi (long_name='Indexation, imported investment')
    kapx (long_name='Indexation, exports')
    lamd (long_name='Mark-up, domestic')
    lammc (long_name='Mark-up, imported consumption')
    lammi (long_name='Mark-up, imported investment')
    S2 (long_name='Investment adjustment cost')
    b (long_name='Habit in consumption')
    etac (long_name='Substitution in consumption')
    etai (long_name='Substitution in investment')
    etaf (long_name='Price elasticity of exports')
    phia (long_name='Debt premium')
    MUZ (long_name='Gross productivity growth')
    rhoR (long_name='Interest rate smoothing')
    rpi (long_name='Policy response to inflation')
    rdpi (long_name='Policy response to rising inflation')
    rx (long_name='Policy response to the exchange rate')
    ry (long_name='Policy response to the output gap')
    rdy (long_name='Policy response to growth')
    rho_muz (long_name='Persistence, productivity growth')
    rho_eps (long_name='Persistence, productivity level')
    rho_ups (long_name='Persistence, investment efficiency')
    rho_zs (long_name='Persistence, relative foreign productivity')
    rho_zc (long_name='Persistence, household demand')
    rho_zh (long_name='Persistence, labour supply')
    rho_phi (long_name='Persistence, exchange rate premium')
    rho_lmc (long_name='Persistence, imported consumption mark-up')
    rho_lmi (long_name='Persistence, imported investment mark-up')
    rho_lx (long_name='Persistence, export mark-up')
    rho_pib (long_name='Persistence, perceived target')
    rho_pcom (long_name='Persistence, commodity prices')
    rho_com (long_name='Persistence, commodity demand');
// calibrated (not printed in the paper)
bet=0.999; alp=0.29; delta=0.013; omc=0.2; omi=0.5; siga=0.049; sigL=1; sigq=10.62; nu=0.95;
AL=7.5; Aq=0.38; lamw=1.05; tauk=0; tauw=0; tauy=0.177; tauc=0.125; gy=0.2037; PI=1.00625; sh=0.7;
// Table 1
xiw=0.629; xid=0.688; ximc=0.674; ximi=0.674; xix=0.678; xie=0.620;
kapw=0.552; kapd=0.890; kapmc=0.347; kapmi=0.083; kapx=0.089;
lamd=10.60; lammc=2.129; lammi=3.437; S2=5.709; b=0.760; etac=1.301; etai=1.462; etaf=1.129; phia=0.001; MUZ=1.009;
rhoR=0.836; rpi=1.750; rdpi=0.090; rx=-0.009; ry=-0.024; rdy=0.035;
// Table 2
rho_muz=0.946; rho_eps=0.593; rho_ups=0.426; rho_zs=0.550; rho_zc=0.970; rho_zh=0.076; rho_phi=0.485;
rho_lmc=0.999; rho_lmi=0.092; rho_lx=0.093; rho_pib=0.608; rho_pcom=0.965; rho_com=0.998;
@#if FORECAST
lamd=1.2; lammc=1.2; lammi=1.2; MUZ=1.004; xid=0.867;
rho_muz=0.5; rho_zc=0.5; rho_lmc=0.5; rho_com=0.9; rho_pcom=0.9; rho_phi=0.8;
@#elseif VARIANT == "no_commodities"
sh=0;
@#elseif !OPEN
omc=0; omi=0;
@#endif

// The foreign VAR(4) and fiscal VAR(2), in recursive form: a_b_L is the weight of b at lag L in the
// equation of a. The paper prints neither. These independent AR(1)s are calibrated; rounds estimate
// the VARs on the series that there are.
@#define BLOCKS = [(["ys","pis","Rs"], 4), (["g","tk","ty","tc","tw"], 2)]
@#for (names,lags) in BLOCKS
@#for row in 1:length(names)
@#for column in 1:length(names)
@#for lag in 0:lags
@#if lag > 0 || column < row
parameters @{names[row]}_@{names[column]}_@{lag};
@{names[row]}_@{names[column]}_@{lag} = 0;
@#endif
@#endfor
@#endfor
@#endfor
@#endfor
ys_ys_1=0.92; pis_pis_1=0.30; Rs_Rs_1=0.95;
g_g_1=0.9; tk_tk_1=0.9; ty_ty_1=0.9; tc_tc_1=0.9; tw_tw_1=0.9;

model(linear);
// the steady state, which follows the parameters at every draw
#MU = PI*MUZ;
#RR = (MU - tauk*bet)/((1-tauk)*bet);
#RF = nu*RR + 1 - nu;
#dk = (1-delta)/MUZ;
#GC = (1-omc + omc*lammc^(1-etac))^(1/(1-etac));
#sc = omc*(lammc/GC)^(1-etac);
#GI = (1-omi + omi*lammi^(1-etai))^(1/(1-etai));
#si = omi*(lammi/GI)^(1-etai);
#dC = (1-omc)*GC^etac;
#mC = omc*(GC/lammc)^etac;
#dI = (1-omi)*GI^etai;
#mI = omi*(GI/lammi)^etai;
#RK = GI*(MUZ - bet*(1-delta))/((1-tauk)*bet);
#W = (1-alp)*lamd^(-1/(1-alp))*(alp/RK)^(alp/(1-alp))/RF;
#KH = alp/(1-alp)*MUZ*W*RF/RK;
#YH = (KH/MUZ)^alp/lamd;
#IH = (1-dk)*KH;
#CH = ((1-gy)*YH - (dI+mI)*IH)/(dC+mC);
#HH = ((1-tauy)*W*(MUZ-bet*b)/((1+tauw)*(1+tauc)*lamw*AL*(MUZ-b)*GC*CH))^(1/(1+sigL));
#Y = YH*HH;
#K = KH*HH;
#I = IH*HH;
#C = CH*HH;
#X = mC*C + mI*I;
@#if OPEN
#wm = mC*C/X;
@#endif
#PSI = (MUZ-bet*b)/((MUZ-b)*(1+tauc)*GC*C);
#Q = (Aq/((1-tauk)*(RR-1)*PSI))^(1/sigq);
#MB = nu*W*HH + Q;
#bw = (lamw*sigL - (1-lamw))/((1-bet*xiw)*(1-xiw));
#n1 = bw*(1+bet*xiw^2) - lamw*sigL;
#Dc = MUZ^2 + bet*b^2;
#Si = MUZ^2*S2*(1+bet);
// prices, wages, demand and policy
@#for (s,cost,shock) in [("d","mc","e_ld"),("mc","(-gf-gmc)","lmc"),("mi","(-gf-gmi)","lmi"),("x","mcx","lx")]
@#if !(s in ABSENT)
pi@{s} - pib = (bet*(pi@{s}(+1) - rho_pib*pib) + kap@{s}*(pi@{s}(-1) - pib) - kap@{s}*bet*(1-rho_pib)*pib
    + (1-xi@{s})*(1-bet*xi@{s})/xi@{s}*@{cost})/(1+kap@{s}*bet) + @{shock};
@#endif
@#endfor
mc = alp*rk + (1-alp)*(w + Rf) - eps;
rk = muz + w + Rf + H - k;
Rf = nu*RR/RF*R(-1);
w = (bw*xiw*(w(-1) + bet*w(+1) - (pid + muz - pib) + bet*(pid(+1) + muz(+1) - rho_pib*pib)
      + kapw*(pic(-1) - pib) - bet*kapw*(pic - rho_pib*pib))
    + (lamw-1)*(sigL*H - psi + tauy/(1-tauy)*ty + tauw/(1+tauw)*tw))/n1 + zh;
c = (b*MUZ*(c(-1) + bet*c(+1) - muz + bet*muz(+1))
    - (MUZ-b*bet)*(MUZ-b)*(psi + sc*gmc + tauc/(1+tauc)*tc))/Dc + zc;
i = (i(-1) + bet*i(+1) - muz + bet*muz(+1))/(1+bet) + (Pk - si*gmi)/Si + ups;
psi = psi(+1) - muz(+1) - pid(+1) + (1 - bet*tauk/MU)*R + tauk/(1-tauk)*(bet/MU - 1)*tk(+1);
Pk = psi(+1) - psi - muz(+1) + bet*dk*Pk(+1) + (1-bet*dk)*(rk(+1) - tauk/(1-tauk)*tk(+1));
@#if OPEN
dS(+1) = R - Rs + phia*a - phi;
@#endif
y = dC*C/Y*(c + etac*sc*gmc) + dI*I/Y*(i + etai*si*gmi) + gy*g + X/Y*ex + (1-tauk)*RK*K/(Y*MUZ)*(k - kb(-1));
y = lamd*(eps + alp*(k - muz) + (1-alp)*H);
kb = dk*(kb(-1) - muz) + (1-dk)*(i + Si*ups);
k = kb(-1) + (rk - tauk/(1-tauk)*tk)/siga;
@#if OPEN
ex = ys + zs - (1-sh)*etaf*gx + sh*com;
im = wm*(c - etac*(1-sc)*gmc) + (1-wm)*(i - etai*(1-si)*gmi);
a = RR/MU*a(-1) + X*(ex - (1-sh)*mcx + sh*pcom - im + gf);
gmc = gmc(-1) + pimc - pid;
gmi = gmi(-1) + pimi - pid;
gx = gx(-1) + pix - pis;
mcx = mcx(-1) + pid - pix - dS;
gf = mcx + gx;
x = -sc*gmc - gf;
@#else
@#for v in ["pimc","pimi","pix","dS","ex","im","a","gmc","gmi","gx","mcx","gf","x"]
@{v} = 0;
@#endfor
@#endif
pic = (1-sc)*pid + sc*pimc;
R = rhoR*R(-1) + (1-rhoR)*(pib + rpi*(pic(-1) - pib) + ry*y(-1) + rx*x(-1))
    + rdpi*(pic - pic(-1)) + rdy*(y - y(-1)) + e_R;
N = (bet*N(+1) + N(-1) + (1-xie)*(1-bet*xie)/xie*(H - N))/(1+bet);
q = (tauk/(1-tauk)*tk - psi - RR/(RR-1)*R(-1))/sigq;
MB*mb = nu*W*HH*(w + H) + Q*q;
mg = mb - mb(-1) + muz + pid;
// estimated shock processes
@#for s in ["muz","eps","ups","zs","zc","zh","phi","lmc","lmi","lx","pib","com","pcom"]
@{s} = rho_@{s}*@{s}(-1) + e_@{s};
@#endfor
// the two VARs
@#for (names,lags) in BLOCKS
@#for row in 1:length(names)
@{names[row]} = e_@{names[row]}
@#for column in 1:length(names)
@#for lag in 0:lags
@#if lag > 0 || column < row
    + @{names[row]}_@{names[column]}_@{lag}*@{names[column]}(@{-lag})
@#endif
@#endfor
@#endfor
    ;
@#endfor
@#endfor
// observed growth rates, without constants or measurement errors
dw = w - w(-1) + muz;
dy = y - y(-1) + muz;
dc = c - c(-1) + muz + etac*(sc - mC/(dC+mC))*(gmc - gmc(-1));
di = i - i(-1) + muz + etai*(si - mI/(dI+mI))*(gmi - gmi(-1));
dex = ex - ex(-1) + muz;
dim = im - im(-1) + muz;
dys = ys - ys(-1) + zs - zs(-1) + muz;
dpcom = pcom - pcom(-1) + pid;
dcom = com - com(-1) + dys;
@#if FORECAST
r_obs = 4*R;
core_obs = pic;
pi_obs = pic;
dnonfarm_obs = dy;
@#for s in ["dy","dc","di","dex","dim","dw","dpcom","dcom"]
@{s}_obs = @{s};
@#endfor
dn_obs = N - N(-1);
dq_obs = x(-1) - x;
@#else
@#for s in VOLUMES
@{s}_obs = @{s} + 100*log(MUZ);
@#endfor
@#for s in ["pic","pis","dpcom"]
@{s}_obs = @{s} + 100*log(PI);
@#endfor
R_obs = R + 100*log(RR);
Rs_obs = Rs + 100*log(RR);
@#endif
end;

@#if FORECAST
varobs r_obs pi_obs core_obs dy_obs dnonfarm_obs dc_obs di_obs dex_obs dim_obs dw_obs dn_obs dq_obs
    dpcom_obs dcom_obs ys pis Rs g;
@#elseif !OPEN
varobs pic_obs dw_obs dc_obs di_obs R_obs N dy_obs;
@#elseif VARIANT == "no_commodities"
varobs pic_obs dw_obs dc_obs di_obs x R_obs N dy_obs dex_obs dim_obs dys_obs pis_obs Rs_obs;
@#else
varobs pic_obs dw_obs dc_obs di_obs x R_obs N dy_obs dex_obs dim_obs dys_obs pis_obs Rs_obs
    dpcom_obs dcom_obs;
@#endif

shocks;
var e_muz; stderr 0.127; var e_eps; stderr 1.228; var e_ups; stderr 0.954; var e_zs; stderr 0.054;
var e_zc; stderr 0.090; var e_zh; stderr 0.402; var e_phi; stderr 0.402; var e_ld; stderr 0.144;
var e_lmc; stderr 0.360; var e_lmi; stderr 3.870; var e_lx; stderr 5.178; var e_R; stderr 0.022;
var e_pib; stderr 0.554; var e_com; stderr 2.368; var e_pcom; stderr 4.895;
var e_ys; stderr 0.35; var e_pis; stderr 0.25; var e_Rs; stderr @{SD_RS};
var e_tk; stderr 1; var e_ty; stderr 1; var e_tc; stderr 1; var e_tw; stderr 1; var e_g; stderr 1;
@#if FORECAST
var pi_obs; stderr 0.3; var core_obs; stderr 0.1; var dy_obs; stderr 0.15; var dnonfarm_obs; stderr 0.15;
var dc_obs; stderr 0.4; var di_obs; stderr 2; var dex_obs; stderr 1; var dim_obs; stderr 2;
var dw_obs; stderr 0.5; var dn_obs; stderr 0.2; var dq_obs; stderr 1.5; var dpcom_obs; stderr 1.3;
var dcom_obs; stderr 0.8;
@#else
// Measurement errors: a tenth of each series' variance over 1993Q2-2007Q3
var pic_obs; stderr 0.05; var dw_obs; stderr 0.28; var dc_obs; stderr 0.18; var di_obs; stderr 1.2;
var R_obs; stderr 0.07; var N; stderr 0.3; var dy_obs; stderr 0.19;
@#if OPEN
var x; stderr 3.5; var dex_obs; stderr 0.82; var dim_obs; stderr 0.7;
var dys_obs; stderr 0.1; var pis_obs; stderr 0.06; var Rs_obs; stderr 0.09;
@#endif
@#if !("com" in ABSENT)
var dpcom_obs; stderr 1.3; var dcom_obs; stderr 0.8;
@#endif
@#endif
end;

// Tables 1 and 2 give each prior's mode; beta and inverse gamma priors are restated by their means.
// The upper bounds of the flat priors are chosen.
estimated_params;
@#if VARIANT == "flat_priors"
// The paper gives only the mark-ups' upper bound. The others are chosen.
b, uniform_pdf, , , 0, 1;
S2, uniform_pdf, , , 0.1, 30;
rhoR, uniform_pdf, , , 0, 1;
rpi, uniform_pdf, , , 1, 5;
@#for p in ["rdpi","rx","ry","rdy"]
@{p}, uniform_pdf, , , -1, 1;
@#endfor
phia, uniform_pdf, , , 0, 0.1;
@#else
b, beta_pdf, 0.6364, 0.1;
S2, 5.709, 0.1, 30, normal_pdf, 7.694, 2.5;
@#if VARIANT == "loose_priors"
rhoR, beta_pdf, 0.7647, 0.1;
@#else
rhoR, beta_pdf, 0.7908, 0.05;
@#endif
rpi, normal_pdf, 1.75, 0.1;
rdpi, normal_pdf, 0, 0.1;
@#if OPEN
rx, normal_pdf, 0.01, 0.005;
@#endif
ry, normal_pdf, 0.125, 0.1;
rdy, normal_pdf, 0, 0.1;
@#if OPEN
// Printed as mode 0.01 and s.d. 0.001, which rules out the paper's posterior; the two are swapped here
phia, inv_gamma_pdf, 0.00214, 0.01;
@#endif
@#endif
@#if FORECAST
// The looser Calvo priors of Table A4. The rest are chosen to keep roots away from one and estimates
// away from their bounds.
@#for s in ["w","d","mc","mi","x","e"]
xi@{s}, beta_pdf, 0.658, 0.1;
@#endfor
@#for p in ["kapw","kapd","kapmc","kapmi","kapx"]
@{p}, beta_pdf, 0.5, 0.15;
@#endfor
@#for p in ["etac","etai","etaf"]
@{p}, gamma_pdf, 1.3, 0.3;
@#endfor
@#for s in ["muz","eps","ups","zc","zh","phi","lmc","lmi","lx","com","pcom"]
rho_@{s}, beta_pdf, 0.5, 0.12;
@#endfor
@#for e in ["e_muz","e_zc","e_zh","e_ld","e_R","e_pib","pi_obs","core_obs","dy_obs","dnonfarm_obs","dn_obs"]
stderr @{e}, inv_gamma_pdf, 0.15, 0.15;
@#endfor
@#for e in ["e_eps","e_ups","e_phi","e_lmc","dc_obs","dw_obs"]
stderr @{e}, inv_gamma_pdf, 0.5, 0.5;
@#endfor
@#for e in ["e_lmi","e_lx","e_com","e_pcom","di_obs","dim_obs"]
stderr @{e}, inv_gamma_pdf, 2, 2;
@#endfor
@#else
@#define FLAT = VARIANT == "flat_priors"
// The s.d. of xix is printed as 0.01, a fifth of its posterior s.d.
@#for s in ["w","x","e","d","mc","mi"] - ABSENT
@#if FLAT
xi@{s}, uniform_pdf, , , 0, 1;
@#elseif VARIANT == "loose_priors"
xi@{s}, beta_pdf, 0.6587, 0.1;
@#elseif s in ["w","x","e"]
xi@{s}, beta_pdf, 0.671, 0.05;
@#else
xi@{s}, beta_pdf, 0.6748, 0.01;
@#endif
@#endfor
@#for s in ["w","d","mc","mi","x"] - ABSENT
kap@{s}, uniform_pdf, , , 0, 1;
@#endfor
@#if FLAT
@#for p in ["lamd","lammc","lammi"]
@{p}, uniform_pdf, , , 1, 30;
@#endfor
@#else
lamd, 10.60, 1, 30, inv_gamma_pdf, 2.0725, 2;
@#if OPEN
lammc, 2.129, 1, 30, inv_gamma_pdf, 2.0725, 2;
lammi, 3.437, 1, 30, inv_gamma_pdf, 2.0725, 2;
@#endif
@#endif
@#if OPEN
@#for p in ["etac","etai","etaf"]
@{p}, uniform_pdf, , , 1.001, 10;
@#endfor
@#endif
@#if FLAT
MUZ, uniform_pdf, , , 1, 1.02;
@#else
MUZ, 1.009, 1, 1.02, normal_pdf, 1.008, 0.001;
@#endif
@#for s in ["muz","zs","zc","zh","lmc","lmi","lx","pib","pcom","com","eps","ups","phi"] - ABSENT
@#if FLAT
rho_@{s}, uniform_pdf, , , 0, 1;
@#elseif s == "phi"
rho_@{s}, beta_pdf, 0.5, 0.1;
@#elseif s in ["eps","ups"]
rho_@{s}, beta_pdf, 0.5, 0.15;
@#else
rho_@{s}, beta_pdf, 0.5, 0.275;
@#endif
@#endfor
@#for s in ["muz","eps","ups","zs","zc","zh","phi","ld","lmc","R","pib"] - ABSENT
stderr e_@{s}, uniform_pdf, , , 0, 5;
@#endfor
@#for s in ["lmi","lx","com","pcom"] - ABSENT
stderr e_@{s}, uniform_pdf, , , 0, 20;
@#endfor
@#endif
end;
estimated_params_init(use_calibration);
end;

check;
stoch_simul(order=1, irf=40, nograph, nofunctions, nocorr, ar=0) pic dw dc di x R N dy dex dim y c i w pimc pimi;
