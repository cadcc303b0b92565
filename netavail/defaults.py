"""The defaults that the Python functions and the command line share."""

TOLERANCE, PRECISION, TIME_LIMIT, MEMORY = 1e-6, "1%", "60s", "3GB"
SEED, LEVEL = 0, 0.9
EVAL_SAMPLES, RANK_SAMPLES, PAIRS_SAMPLES, SLA_SAMPLES = 10_000, 4000, 2000, 100_000
SLA_TARGET, SLA_PERIOD, SLA_RISK = "99.9%", "30d", 0.05
RANK_BY, BUDGET, FORMAT, PLAN_PRECISION = "criticality", 1, "text", 0.2
CUTS, CUTS_OF_AN_ORDER = 20, 1000
MANY_TOLERANCE = 1e-4  # for the levels of a profile, and for pairs with a limit: each is a question of its own
