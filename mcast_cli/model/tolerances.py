"""The tolerances that results depend on. All are relative, so units never matter."""

# A cost and a bound that agree this closely, relative to the cost, make a plan optimal.
OPTIMALITY = 1e-6

# Searches aim lower, so that rounding in the checker cannot undo their proof.
SEARCH_GAP = 1e-7

# The checker lets a plan miss the rate, a capacity or its stated cost by this share.
FEASIBILITY = 1e-7

# A rate fits a capacity that it exceeds by no more than this share: 0.8 fits 0.1 + 0.7.
FIT = 1e-9

# A cut that lacks more than this share of the rate is violated.
VIOLATION = 2e-8

# What HiGHS may leave in primal and dual residuals, on problems scaled to rate 1.
SOLVER = 1e-9

# A load or residual below this share of the rate is rounding noise.
NOISE = 1e-12


def rounding_of(terms: int) -> float:
    """The most that a sum of so many products may be off, as a share of their sizes.

    It leaves room for a few more steps, and for sums that numpy takes pairwise (Higham 2002).
    """
    return (terms + 64) * 2.0**-53
