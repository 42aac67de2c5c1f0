"""The tuned constants of the iteration, each with its reason. Sizes are on scaled data."""

# The start.
#: The least-squares point is shifted anyway, so its solves need only this relative accuracy.
START_ACCURACY = 1e-4
#: Dual regularization there, where dependent rows have not yet shown themselves.
START_DUAL_REGULARIZATION = 1e-8
#: Slacks and multipliers start at their least-squares magnitudes plus this multiple of the mean.
SHIFT = 1.45
#: And no lower than this, for data that the least-squares point fits exactly.
LEAST_START = 1e-2
#: A warm start is centred at a gap of this multiple of the old solution's misfit.
WARM_SHARE = 3.0
#: And at no smaller a gap than this, which leaves room for the first steps.
LEAST_WARM_GAP = 1e-7
#: With a misfit of this many times the objective, a cold start is better.
WORST_MISFIT = 10.0

# Directions.
#: A direction's error shows as infeasibility, so each equation is met this many times better.
EQUATION_MARGIN = 10
#: The errors add up in the gap, so their effect on it is this many times smaller than the gap.
GAP_MARGIN = 50
#: Infeasibility may lag the gap by this factor, which spares early directions their refinement.
INFEASIBILITY_LAG = 100
#: The target for mu is mu times the predictor's reduction of it, to this power.
CENTRING_POWER = 4
#: Below this gap a run is near its end.
ENDGAME = 1e-2
#: There mu stops falling as complementarity nears this share of the gap. The rest is the residuals'
#: effect, which Newton solves at a far smaller mu are too rough to remove.
LEAST_COMPLEMENTARITY = 1e-3
#: It also stops at this share of the tolerance while some row is far from met: a row with a tiny
#: dual does not show in the gap.
ENOUGH_COMPLEMENTARITY = 0.03
#: Bold steps scatter the products, and to gather them all at once would shorten the next step. So
#: this share of the target for each is in proportion to itself.
FOLLOWED = 0.55
#: That part is at most this many targets, so that the largest products do fall.
MOST_FOLLOWED = 2.0
#: Without a predictor the target is (1 - last step)^2 of mu, but this far from 0 and from 1.
LEAST_CENTRING = 0.1
#: A centrality corrector for steps within the bounds aims at ones this much longer.
ASPIRATION = 0.3
#: One for bold steps is kept unless the steps within the bounds fall to this share of their length.
BOLD_ACCEPTANCE = 0.5
#: Products within this factor of the target count as well centred, as in Gondzio's paper.
CENTRED = 10.0
#: A bold step gets a corrector for each of these that a factorization costs in solves.
CORRECTOR_COSTS = (11.0, 35.0)

# Steps.
#: The share of the way to the boundary that a step takes at first.
FIRST_SHARE = 0.975
#: It nears this as the gap closes, which makes the last steps converge fast.
LAST_SHARE = 0.9999
#: Plain Newton directions are less well centred, so they keep further from the boundary.
NEWTON_SHARE = 0.95
#: A bold step is this multiple of the longest one within the bounds,
BOLD_MULTIPLE = 4.5
#: plus this length, since a single variable may block all the others.
BOLD_EXTRA = 0.28
#: Beyond this length, holding variables back adds more infeasibility than the step removes.
BOLD_LONGEST = 0.87
#: It is never more than this multiple: so wild a direction comes from a nearly singular matrix.
BOLDEST = 1e3
#: After a bold step, a slack or multiplier keeps this multiple of what a linear decay would leave.
KEPT = 1.1
#: One that overshoots keeps this share of the overshoot, as it is likely to move as far again.
BOUNCE = 0.3

# The homogeneous loop.
#: Its steps rely on correctors for their length, so they get up to this many.
HOMOGENEOUS_CORRECTORS = 2
#: A step of this length needs none.
LONG_ENOUGH = 0.9
#: Its steps take this share of the way to the boundary, which keeps the products near the path.
HOMOGENEOUS_SHARE = 0.99

# Regularization.
#: The primal proximal term, where nothing speaks for another value. It bounds theta.
PRIMAL_PROXIMAL = 1e-9
#: The dual one, which gives dependent rows a pivot.
DUAL_PROXIMAL = 1e-11
#: Below this a term has no effect at all.
LEAST_PROXIMAL = 1e-20
#: Above this it would slow the iteration more than an inaccurate direction does.
MOST_PROXIMAL = 1e-5
#: A proximal term may add this share of the gap to the measures.
HARM = 0.1
#: Or this share to a residual: bold steps keep those far above the gap, and less costs accuracy.
RESIDUAL_HARM = 1e-3
#: From this share of the error allowed, the primal term rises as far as is harmless. Such errors
#: come from the largest theta, and what they leave in degenerate rows cannot be removed at the end.
NOTABLE_ERROR = 0.01
#: A direction this many times less accurate than wanted calls for a larger primal term next time.
POOR_ERROR = 3.0
#: At this many times, it calls for another factorization now.
RETRY_ERROR = 10.0
#: Each raises the terms thirtyfold or more, so this many span their range.
RETRIES = 3
#: The weight of the term of ``regularization="quadratic"``, as a multiple of mu.
QUADRATIC = 1e-2

# Termination.
#: Progress is a measure's fall to this share of its least value so far.
PROGRESS = 0.9
#: Iterations without progress before the run counts as stalled.
PATIENCE = 15
#: This many will do where the steps are whole, since each then only repeats the last.
WHOLE_STEP_PATIENCE = 3
#: A gap this many times its least value is a setback that would take longer to make good than undo.
SETBACK = 1e4
#: Values beyond this suggest that there is no optimum.
DIVERGENCE = 1e7
#: They do so again each time that they have grown by this factor.
GROWTH = 1e3
#: So does a gap this wide after two iterations without progress.
WIDE_GAP = 100.0
#: The check on the user's data is looser than the iteration's estimate where only slacks are off.
#: So a point is verified this near the tolerance.
NEARLY = 3.0
#: Once the gap is far below the tolerance, the run is about to end with residuals this near it.
NEARLY_AT_LAST = 1e4
#: However far the check is from the iteration's measures, rounding allows no finer an aim.
FINEST_AIM = 1e-15

# Cones. A scaling's eigenvalues range from mu to 1 / mu, in directions that share their rows.
#: So the products fall to this share of the tolerance and no further, while the residuals go on.
CONIC_COMPLEMENTARITY = 0.3
#: And a diagonal entry grows by one rounding error only, since more hides the least eigenvalue.
CONIC_RELATIVE = 2e-16
#: A step goes this share of the way to a cone's boundary, from nearer to which the next is short.
CONIC_SHARE = 0.95
#: After such steps, a second centrality corrector costs more than it saves.
CONIC_CORRECTORS = 1
#: Before a shorter step, some cone has left the path, and the iteration only centres.
JAMMED_STEP = 0.1
#: The change of tau is carried over while it errs by less than this. More costs iterations.
CARRIED_ERROR = 0.05
#: Where it is below this, the iterate may be heading for a certificate, and the pivot is far off.
DIVERGING_CHANGE = -0.5
