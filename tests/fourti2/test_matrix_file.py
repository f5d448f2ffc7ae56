import pytest
from hypothesis import given

import grav4ti2 as g
from grav4ti2.fourti2.matrix_file import parse_matrix
from tests.support.differential import draw
from tests.support.seeds import generators


@given(generators)
def test_round_trip(tmp_path, rng):
    reach = rng.choice([1, 9, 2**63, 10**50])
    matrix = draw(rng, (rng.randint(1, 5), rng.randint(1, 5)), -reach, reach)
    g.write_matrix(tmp_path / "m.mat", matrix)
    assert g.read_matrix(tmp_path / "m.mat").tolist() == matrix


@pytest.mark.parametrize(
    "text",
    [
        "2 2 3 -1000 0 4",
        "\n\n2\t2\n\n3\t-1000  \n0\t4\n\n",
        "My matrix\n2 2\n3.0 -1e3 # first row\n+0 4\n",
        "2,2\n3,-1000\n0,4\n",
        "2;2\n3,0;−1000,0\n0;4\n;\n",
    ],
)
def test_files_as_people_save_them(text):
    assert parse_matrix(text, "m").tolist() == [[3, -1000], [0, 4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 2\n1 2\n3\n", "line 3: the file ends after 3 numbers"),
        ("1 2\n1 2\n\n3\n", "line 4: more numbers than the 1 x 2 declared"),
        ("1 2\n1 2.5\n", "line 2: '2.5' is not a whole number"),
        ("1 2\n1 x\n", "line 2: 'x' is not a number"),
        ("1 2\n1-2\n", "line 2: '1-2' is not a number"),
        ("1 1\n- 2\n", "line 2: '-' is not a number"),
        ("40000000 0\n", "must have columns"),
        ("-1 -1\n5\n", "negative"),
        ("", "expected the numbers of rows and columns"),
        ("99999999999 99999999999\n1\n", "past the limit"),
        ("0 99999999999\n", "past the limit"),
        ("1 1\n" + "9" * 5000, "past the limit of 4000 digits"),
    ],
    ids=lambda value: value[:20],
)
def test_errors_give_the_line(text, message):
    with pytest.raises(g.InputError, match=message):
        parse_matrix(text, "m")
