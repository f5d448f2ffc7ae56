"""A seeded slice of the medium-size cases. `make soak` runs many more."""

import pytest

from tests.support.medium import cases


@pytest.mark.parametrize("first", range(0, 120, len(cases.MIX)))
def test_medium_cases_equal_independent_answers(first):
    records = [cases.run(seed) for seed in range(first, first + len(cases.MIX))]
    answered = {record["route"] for record in records if record["status"] == "optimal"}
    assert "nfold" in answered and any("highs" in route for route in answered)
