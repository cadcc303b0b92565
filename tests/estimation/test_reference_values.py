import json
import math
from pathlib import Path

import pytest

from tests.method_cases import compute

CASES = json.loads((Path(__file__).parents[1] / "cases" / "methods.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: str(case["id"]))
def test_reference_value(case):
    found, expected = compute(case["quantity"], case["inputs"]), float(case["value"])
    if "stderr" in case:
        # Four combined standard errors, with ours taken to be no larger than the reference's.
        assert found == pytest.approx(expected, abs=4 * math.sqrt(2) * case["stderr"], rel=0)
    else:
        huge = max(case["inputs"].get(count, 0) for count in "ab") >= 100_000
        assert found == pytest.approx(expected, rel=1e-8 if huge else 1e-9, abs=0)
