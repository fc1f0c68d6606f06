"""The tolerances that results depend on. All but the last are relative, so units never matter."""

# A cost and a bound that agree this closely, relative to the cost, make a plan optimal.
OPTIMALITY = 1e-6

# Searches aim lower, so that rounding in the checker cannot undo their proof.
SEARCH_GAP = 1e-7

# A rate fits a capacity that it exceeds by no more than this share: 0.8 fits 0.1 + 0.7.
# Every method decides feasibility by it.
FIT = 1e-9

# A cut that lacks more than this share of the rate is violated.
VIOLATION = 2 * FIT

# The checker lets a plan miss the rate or a capacity by this share: the two above, and rounding.
FEASIBILITY = 4 * FIT

# A stated cost or bound may differ from the checker's by this share. Statuses use the checker's.
AGREEMENT = 1e-7

# Printing a figure, to twelve digits, moves it by less than this share.
PRINTING = 1e-11

# What HiGHS may leave in primal and dual residuals, on problems scaled to rate 1.
SOLVER = 1e-9

# A load or residual below this share of the rate is rounding noise.
NOISE = 1e-12

# An elastic rate below this counts as 0. Under a cost such as power:1.01 the best can be 1e-400.
LEAST_RATE = 1e-100


def rounding_of(terms: int = 64) -> float:
    """The most that a sum of so many products may be off, as a share of their sizes (Higham 2002).

    The default covers a few steps more, and `sum` on any array, as numpy adds pairwise.
    """
    return (terms + 2) * 2.0**-53
