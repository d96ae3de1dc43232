@#include "phillips.inc"
ramsey_model(planner_discount=beta, instruments=(i));
stoch_simul(order=1);
