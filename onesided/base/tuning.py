"""Every constant of the statistics that judgement or simulation chose, and no derivation.

The published procedure's estimates and p-values use none of them. Numerical tolerances and the sizes of
batches are not here, since they change no result.
"""

# The L-estimator of a quantile (indices/l_estimator.py).
BANDWIDTH = 1.5  # the standard deviation of the probabilities averaged over, in standard errors of a share
FULL_BANDWIDTH_UP_TO = 400  # values; in a larger group no more of them are averaged
MAX_HALF_WIDTH = 0.6  # in normal scores
PLAIN_QUANTILE_FROM = 150  # n p (1 - p), from which the plain quantile is steady enough by itself

# Shrinkage towards the density ratio model (model/shrinkage.py).
MAX_SHRINKAGE = 0.5  # the weight w brings the share 2 w - w^2 of the gain, but only the share w of a bias
MAX_BIAS = 0.14  # standard errors of the estimate, on average, from any misfit
MISFIT_SCALE = 2.0  # standard errors of the model's discrepancy, over which its weight fades

# The intraclass correlation (distributions/icc.py): how many standard errors a group's own may lie from the
# pooled one before it counts.
ICC_LEEWAY_IN_DESIGN_EFFECT = 2.0
ICC_LEEWAY_IN_CALIBRATION = 1.0

# Tolerance limits (model/tolerance.py).
ICC_MARGIN_IN_LIMITS = 1.0  # standard errors by which the correlation is taken as higher than measured

# Ties and counts (indices/quantile.py, indices/exact_limits.py).
TIED_ERRORS = 2.0  # standard errors of a share, beyond which the values tied at a point hold a quantile there
TIED_SHARE = 0.25  # a share of tied values that does so in a sample of any size
TIED_CORRELATION = 0.5  # the part of a tied quantile's correlation with other indices that is relied on
BORROWED_EVENTS = 4  # the prior weight, in events, of all groups' amounts in the amounts of a group's events
PRIOR_CLUSTERED_EVENTS = 0.5  # the prior weight, in events, of events that fill whole clusters
PRIOR_FADES_AFTER = 5  # real events, which divide that weight by e

# Clusters (data/clusters.py).
PARTS_ARE_ALIKE = 0.001  # the p-value below which a label's parts in several sampling strata seem one cluster

# Rounding (distributions/rounding.py).
FEW_CATEGORIES = 5  # so few distinct values are categories, and not rounded measurements
SMALL_COUNT = 10  # whole numbers with a median up to this are ratings or counts
STRAYS_FROM_THE_GRID = 0.05  # the share of a rounded group's values that may miss its own grid
OFF_THE_GRID = 0.25  # the share of a group's values off another's grid that shows a finer step
HINT_OF_A_CHANGE = 1.645  # standard errors of a change that rounding may hide: a one-sided test's at 5%
POINT_MASS = 3  # a value that is so many times as frequent as both its neighbours together is not rounded

# A pilot's kind of values (simulation/kinds.py).
SCALE_ENDS = (
    0.01  # a chance that Poisson counts stop at the pilot's highest value, below which it has ratings
)

# The permutation test (uncertainty/permutation/, inequality/permutation.py). Its level needs none of these.
PERMUTATIONS = 999  # the least number drawn
PERMUTATIONS_FOR_EACH_COMPARISON = 40  # so that a report's level of 2.5% can be shared among them
EXCEEDANCES = 20  # permutations as extreme as the data, after which a small p-value is known well enough
SLOPE_REACH = 3.0  # normal scores to either side of a quantile, times n^(-1/4), over which its slope is taken
LOG_VARIANCES_DIFFER = 0.2  # the prior variance of the log of an arm's variance, about the pooled one
SANDWICH_PERMUTES_UP_TO = 20_000  # rows
UNLIKE_SIZES = 1.63  # Smirnov's 1% point for the clusters' sizes, which decides only what is claimed

# The calibration for few clusters (uncertainty/small_sample/).
# Most samples lack the rare extreme cluster, so a skewed index's variance comes out too small, by this factor
# times correlation times skewness. It matters on the side to which the lack of that cluster moves the index.
SHORTFALL = 1.5
SHORTFALL_ON_BOTH_SIDES = {"bootstrap": 1 / 6, "sandwich": 2 / 3}
SPACING_NOISE = 0.55  # the part of the noise in a quantile's spacings that counts as lost degrees of freedom
EQUAL_TRUST_SKEWNESS = 0.4  # at which a measured error and the working model's deserve equal trust
EXPANSION_LIMIT = 3.0  # standard errors, beyond which an Edgeworth expansion is no guide

# Designs (data/diagnostics.py, distributions/reweighting.py). They change no p-value, but for the last.
DOMINANT_WEIGHTS = 0.25  # the effective size as a share of the rows, below which a few weights dominate
DRIFTING_STRATA = 0.15  # the share of a group's rows that lies in other strata than the baseline's would
LEAST_OVERLAP = 0.1  # the share of a group's effective size and clusters that reweighting must leave
FEW_CODES = 10  # so few distinct whole numbers in a covariate may be the codes of labels

# The clusters behind a verdict (influence/). They describe, and change no p-value.
OUTER_FENCE = 3.0  # Tukey's, in interquartile ranges beyond the quartile
FEW_CLUSTERS = 5  # one cluster in so many is "a few"
BROAD_FROM = 2 / 3  # the share of a fall that must remain without those few, for it to be broad

# Warnings and refusals (uncertainty/diagnostics.py). They change no p-value.
FEWEST_CLUSTERS = 5
FEWEST_CLUSTERS_UNCALIBRATED = 20
FEWEST_IN_TAIL = 3
MOST_SKEWED = 1.3  # a skewness of 1 is that of a tail which holds about one whole cluster
MOST_SKEWED_IF_UNSURE = 1.1  # for the sandwich, and for fewer than 10 clusters, whose correlation is unsure
TOO_SKEWED = 0.5  # the skewness of a smooth estimate, beyond which an analytic p-value is unsure
DISAGREEMENT_CHANCE = 0.002  # that like groups in a pooled baseline are said to disagree
NEVER_CROSSED = 3.3  # standard errors, which fewer than 1 in 1,000 replicates would cross
MISFIT_CHANCE = 0.02  # that a right basis fails either check of it, over all groups and indices
MISFIT_MATTERS = 0.25  # standard errors: a bias of this size turns a level of 5% into 8%
CLEAR_SIDE = 3.0  # standard errors over a study's first runs, from which an index lies off its standard
CLEAR_MISFIT = 4  # standard errors of the discrepancy, at which the model has an eighth of its usual weight
