"""Why a replicate or a bootstrap draw gave no result. The codes are stored, so they never change."""

OK = 0
TOO_FEW_FAILURES = 1
NO_CONVERGENCE = 2
SINGULAR = 3
ALL_EQUAL = 4
NOT_A_NUMBER = 5
EXCEPTION = 6
NO_DRAWS = 7
OUTSIDE_TABLE = 8

CAUSES = {
    TOO_FEW_FAILURES: "too few failures",
    NO_CONVERGENCE: "the fit found no maximum",
    SINGULAR: "singular information matrix",
    ALL_EQUAL: "all values are equal",
    NOT_A_NUMBER: "the result is not a number",
    EXCEPTION: "the plugin raised an exception",
    NO_DRAWS: "no null draw succeeded",
    OUTSIDE_TABLE: "the estimated shape is outside the table",
}
