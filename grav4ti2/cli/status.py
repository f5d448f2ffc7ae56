"""Exit statuses."""

ANSWERED = 0  # infeasible and unbounded are answers too
FAILED = 1
BAD_INPUT = 2
AT_LIMIT = 3
STOPPED = 130
