@#include "phillips.inc"
discretionary_policy(planner_discount=beta, instruments=(i), discretionary_tol=1e-12, order=1);
