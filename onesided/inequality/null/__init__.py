"""The null distribution of the statistic, and the p-values of each method, as functions on arrays."""
