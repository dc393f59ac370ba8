import pytest
from data import regenerate
from support import reference


@pytest.mark.parametrize(
    ("name", "rows", "tolerance"),
    [
        ("ising_2d_spectrum", slice(None), 0),
        ("gap_bounds_2d", slice(2), 1e-6),
        pytest.param("action_3d", slice(None), 1e-9, marks=pytest.mark.slow),
        pytest.param("line_functionals", slice(3), 1e-22, marks=pytest.mark.slow),
    ],
)
def test_the_script_gives_the_stored_data(name, rows, tolerance):
    for row in reference(name)[rows]:
        assert regenerate.difference(row, getattr(regenerate, name)(row)) <= tolerance
