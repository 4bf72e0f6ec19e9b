"""The words that options take. The command's help lists them, so this module imports nothing."""

METHOD_TITLES = {
    "mlr": "modified likelihood ratio",
    "lrt": "likelihood ratio at the least favourable correlation",
    "pw": "Perlman and Wu",
    "uit": "union-intersection",
    "sidak": "union-intersection for independent indices",
    "adaptive": "modified likelihood ratio without the clearly slack indices",
}
METHODS = tuple(METHOD_TITLES)
CONTRASTS = ("difference", "ratio", "level")
# Two-stage methods are left out, since their adjusted p-values hold for one level only.
ADJUSTMENTS = ("holm", "bonferroni", "sidak", "holm-sidak", "simes-hochberg", "hommel", "fdr_bh", "fdr_by")
PERIODS = ("year", "quarter", "month", "week")
QUESTIONS = ("harm", "non-inferiority")
