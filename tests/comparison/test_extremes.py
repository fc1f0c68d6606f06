"""No status and no bound is false on extreme numbers. MCAST_CASES sets how many cases to try."""

import os

import pytest

import mcast_cli
from mcast_cli.workflows.recheck import recheck
from tests.extremes import assert_true, extreme_case, solved
from tests.workflows.support import written

CASES = int(os.environ.get("MCAST_CASES", 300))
ONCE_WRONG = (6813, 9117, 11158, 18436)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", sorted({*range(CASES), *ONCE_WRONG}))
def test_every_claim_is_true_and_verifies(seed, tmp_path_factory):
    result = solved(*extreme_case(seed))
    problem = result.problem
    for row in result.methods.values():
        assert_true(problem, row)
    file = tmp_path_factory.getbasetemp() / "extreme.json"
    saved = written(file, mcast_cli.to_dict(result, certificate=True))
    found = recheck(problem, str(saved)).found
    assert found.grade == "passed", found
