"""The statistic of the permutation test, and its values when whole clusters change groups.

If nothing changed, the clusters of the compared groups are exchangeable. Any statistic, ranked among its
values over the permutations, then has an exact p-value. That needs one rule: but for the group labels
themselves, all that goes into the statistic is computed from the pooled values.

`scheme.py`        which permutations the design allows, and how they are drawn
`margins.py`       the shift or change of scale that takes a margin out of the later groups
`pool.py`          one response's values in all compared groups
`exchangeable.py`  whether the design makes the clusters exchangeable, which decides only what is claimed
`statistic.py`     one index's difference between the groups, and its standard error
`ratios.py`        the z ratios of a hypothesis, which `inequality/permutation.py` ranks
"""
