import pytest
from helpers import assert_passes_bmi_tester

from pulse_bmi.models import all_structures


@pytest.mark.parametrize(
    ("config", "structure"),
    [
        pytest.param("hupsel.yaml", "pulse", marks=pytest.mark.slow),
        pytest.param("brook.yaml", "pulse", marks=pytest.mark.slow),
        *(
            pytest.param("valley.yaml", own.name, marks=[pytest.mark.slow] * (own.name != "pulse"))
            for own in all_structures()
        ),
    ],
)
def test_bmi_tester_passes_with_its_unit_checks(config, structure):
    assert_passes_bmi_tester(config, structure)
