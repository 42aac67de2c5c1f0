"""The tuned constants of the iteration, each with its reason. Sizes are on scaled data."""

# The start.
#: The least-squares point is shifted anyway, so its solves need only this relative accuracy.
START_ACCURACY = 1e-4
#: Dual regularization there, where dependent rows have not yet shown themselves.
START_DUAL_REGULARIZATION = 1e-8
#: Slacks and multipliers start at their least-squares magnitudes plus these shares of the mean.
PRIMAL_SHIFT, DUAL_SHIFT = 1.5, 1.4
#: And no lower than this, for data that the least-squares point fits exactly.
LEAST_START = 1e-2
#: A warm start is centred at a gap of this multiple of the old solution's misfit, and at least the
#: second number. With a misfit of the third times the objective, a cold start is better.
WARM_SHARE, LEAST_WARM_GAP, WORST_MISFIT = 3.0, 1e-7, 10.0
#: From this gap on, a sample of the scenarios may give a better start than the old solution.
ROUGH_WARM_GAP = 0.03
#: A bound this much further off than in a sample's blocks is given a slack of its own.
FAR_SLACK = 1e3

# Directions.
#: A direction's error shows as infeasibility. That may lag the gap by this factor; each equation
#: must then be met this many times better, and the errors' effect on the gap this many times.
INFEASIBILITY_LAG, EQUATION_MARGIN, GAP_MARGIN = 100, 10, 50
#: The target for mu is mu times the predictor's reduction of it, to this power.
CENTRING_POWER = 4
#: Below the first gap, mu stops falling as complementarity nears the second share of the gap. The
#: rest is the residuals' effect, which Newton solves at a far smaller mu are too rough to remove.
ENDGAME, LEAST_COMPLEMENTARITY = 1e-2, 1e-3
#: It also stops at this share of the tolerance while some row is far from met: a row with a tiny
#: dual does not show in the gap.
ENOUGH_COMPLEMENTARITY = 0.03
#: Bold steps scatter the products, and to gather them all at once would shorten the next step. So
#: this share of the target for each is in proportion to itself, up to the second number of targets.
FOLLOWED, MOST_FOLLOWED = 0.55, 2.0
#: Without a predictor, the target is (1 - last step)^2 of mu, within these shares.
LEAST_CENTRING, MOST_CENTRING = 0.1, 0.8
#: A centrality corrector for steps within the bounds aims at ones this much longer.
ASPIRATION = 0.3
#: One for bold steps aims at their length, and is kept unless the steps within the bounds, which a
#: handful of variables set, fall to this share.
BOLD_ACCEPTANCE = 0.5
#: Products within these multiples of the target count as well centred, as in Gondzio's paper.
LOW, HIGH = 0.1, 10.0
#: One corrector is tried for each of these that a factorization costs in solves.
CORRECTOR_COSTS = (11.0, 35.0)
#: Cautious steps rely on correctors for their length, so they get at least this many.
CAUTIOUS_CORRECTORS = 2

# Steps.
#: The share of the way to the boundary that a step takes; it nears the second as the gap closes.
FIRST_SHARE, LAST_SHARE = 0.975, 0.9999
#: Plain Newton directions are less well centred, so they keep further from the boundary.
NEWTON_SHARE = 0.95
#: A bold step is a multiple of the longest feasible one plus the second number, up to the third.
BOLD_MULTIPLE, BOLD_EXTRA, BOLD_LONGEST = 4.5, 0.28, 0.87
#: It is never more than this multiple: so wild a direction comes from a nearly singular matrix.
BOLDEST = 1e3
#: A direction this many times less accurate than wanted has no right digit, and gets no bold step.
WORTHLESS_ERROR = 1e9
#: After a bold step, a slack or multiplier keeps this multiple of what a linear decay would leave
#: it, and this share of any overshoot.
KEPT, BOUNCE = 1.1, 0.3
#: Iterations without progress after which bold steps give way to cautious ones.
BOLD_PATIENCE = 8

# Regularization.
#: The proximal terms, where nothing speaks for other values, and their range.
PRIMAL_PROXIMAL, DUAL_PROXIMAL = 1e-9, 1e-11
LEAST_PROXIMAL, MOST_PROXIMAL = 1e-20, 1e-5
#: A proximal term may add this share of the gap to the measures, or the second share of a residual
#: to it: bold steps keep the residuals far above the gap, and smaller terms cost accuracy.
HARM, RESIDUAL_HARM = 0.1, 1e-3
#: A direction this many times less accurate than wanted calls for a larger primal term next time,
#: and at the second number for another factorization now, of which there may be the third.
POOR_ERROR, RETRY_ERROR, RETRIES = 3.0, 10.0, 3
#: The weight of the term of ``regularization="quadratic"``, as a multiple of mu.
QUADRATIC = 1e-2

# Termination.
#: Progress is a measure's fall to this share of its least value so far.
PROGRESS = 0.9
#: Iterations without progress before the run counts as stalled.
PATIENCE = 15
#: Values beyond the first suggest that there is no optimum. They do so again
#: each time that they have grown by the second.
DIVERGENCE, GROWTH = 1e7, 1e3
#: The check on the user's data is looser than the iteration's estimate where only slacks are off.
#: So a point is verified this near the tolerance, or this near once the gap is far below it.
NEARLY, NEARLY_AT_LAST = 3.0, 1e4
#: Where presolve has divided the columns by this much, that check costs many iterations. It then
#: waits for a primal residual within the tolerance, or for an iteration without progress.
DEAR_CHECK = 5
#: Below this, mu has left the range in which the arithmetic means anything.
LEAST_MU = 1e-40
#: Complementarity this far below the residuals, for more than so many idle iterations, suggests
#: that there is no optimum too, unless the objectives have agreed within the third number.
COLLAPSE, COLLAPSE_PATIENCE, AGREEMENT = 1e-6, 2, 1e-5

# Restarts.
#: On the switch to the direct method, mu may be raised by at most this, and is at least the second.
MOST_MU_GROWTH, LEAST_SWITCH_MU = 1e6, 1e-16
#: A sampled start is given up if its first step must be shorter than this. Some scenario is then
#: so unlike the sample that it would take longer to get there than a cold start does.
LEAST_SAMPLED_STEP = 1e-3
#: A warm start is given up after this multiple of a cold start's iterations, or the second number.
WARM_PATIENCE, LEAST_WARM_BUDGET = 1.5, 30

# Separable terms.
#: A step is halved at most this often; differences below this share of a value are rounding.
HALVINGS, ROUNDING = 60, 1e-14
#: The terms may rise above their tangents by this share of what would cancel the step's descent.
TRUSTED_CURVATURE = 0.9
