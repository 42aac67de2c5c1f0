"""The tuned constants of the iteration, each with its reason. Sizes are on scaled data."""

# The start.
#: The least-squares point is shifted anyway, so its solves need only this relative accuracy.
START_ACCURACY = 1e-4
#: Dual regularization there, where dependent rows have not yet shown themselves.
START_DUAL_REGULARIZATION = 1e-8
PRIMAL_SHIFT, DUAL_SHIFT = 1.5, 1.4
#: And no lower than this, for data that the least-squares point fits exactly.
LEAST_START = 1e-2
#: A warm start is centred at a gap of this multiple of the old solution's misfit.
WARM_SHARE = 3.0
#: And at no smaller a gap than this, which leaves room for the first steps.
LEAST_WARM_GAP = 1e-7
#: With a misfit of this many times the objective, a cold start is better.
WORST_MISFIT = 10.0
INFEASIBILITY_LAG, EQUATION_MARGIN, GAP_MARGIN = 100, 10, 50
CENTRING_POWER = 4
ENDGAME, LEAST_COMPLEMENTARITY = 1e-2, 1e-3
ENOUGH_COMPLEMENTARITY = 0.03
FOLLOWED, MOST_FOLLOWED = 0.55, 2.0
LEAST_CENTRING, MOST_CENTRING = 0.1, 0.8
ASPIRATION = 0.3
BOLD_ACCEPTANCE = 0.5
LOW, HIGH = 0.1, 10.0
CORRECTOR_COSTS = (11.0, 35.0)
CAUTIOUS_CORRECTORS = 2
FIRST_SHARE, LAST_SHARE = 0.975, 0.9999
NEWTON_SHARE = 0.95
BOLD_MULTIPLE, BOLD_EXTRA, BOLD_LONGEST = 4.5, 0.28, 0.87
BOLDEST = 1e3
WORTHLESS_ERROR = 1e9
KEPT, BOUNCE = 1.1, 0.3
BOLD_PATIENCE = 8
PRIMAL_PROXIMAL, DUAL_PROXIMAL = 1e-9, 1e-11
LEAST_PROXIMAL, MOST_PROXIMAL = 1e-20, 1e-5
HARM, RESIDUAL_HARM = 0.1, 1e-3
POOR_ERROR, RETRY_ERROR, RETRIES = 3.0, 10.0, 3
QUADRATIC = 1e-2
PROGRESS = 0.9
PATIENCE = 15
DIVERGENCE, GROWTH = 1e7, 1e3
NEARLY, NEARLY_AT_LAST = 3.0, 1e4
COLLAPSE, COLLAPSE_PATIENCE = 1e-6, 4
HOMOGENEOUS_POWER = 3
HOMOGENEOUS_SHARE = 0.99
LONG_ENOUGH = 0.9
FINEST_AIM = 1e-15
SUSPICIOUS_IDLE = 2
SETBACK = 1e4

# Cones. A scaling's eigenvalues range from mu to 1 / mu, in directions that share their rows.
#: So the products fall to this share of the tolerance and no further, while the residuals go on.
CONIC_COMPLEMENTARITY = 0.3
#: And a diagonal entry grows by one rounding error only, since more hides the least eigenvalue.
CONIC_RELATIVE = 2e-16
