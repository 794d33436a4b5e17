"""SWC files as people have them."""

import numpy as np
import pytest
from brianrs import Morphology, Network, Soma, SpatialNeuron, ms, mV, nA, nmetre, um
from brianrs.morphology.flat import FlatMorphology
from numpy.testing import assert_allclose

CELL = """# Golgi stain, 40 µm slices
1 1 0 0 0 5 -1
2 3 0 10.5 0 1 1
3 3 0 20.5 0 0.75 2
4 3 3 24.5 0 0.5 3
5 3 -6 28.5 0 0 3
6 2 0 -12 0 0.25 1
7 2 0 -12 30 0.25 6
"""
ROWS = [line.split() for line in CELL.splitlines()[1:]]


def table(separator, rows=ROWS, each=str):
    return "".join(separator.join(map(each, row)) + "\n" for row in rows)


@pytest.fixture
def read(tmp_path):
    def read(content, name="cell.swc", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return Morphology.from_file(tmp_path / name, **options)

    return read


def assert_is_the_cell(cell):
    flat = FlatMorphology(cell)
    assert isinstance(cell, Soma) and (cell.dend.n, cell.dend.dend2.n, cell.axon.n) == (2, 1, 2)
    assert_allclose(flat.length * 1e6, [10, 10.5, 10, 5, 10, 12, 30])
    assert_allclose(flat.diameter * 1e6, [10, 2, 1.75, 1.25, 0.75, 0.5, 0.5])
    assert_allclose(flat.end_y * 1e6, [0, 10.5, 20.5, 24.5, 28.5, -12, -12])
    assert flat.parents().tolist() == [0, 1, 2, 2, 0, 5]


def runs_without_nan(cell):
    neuron = SpatialNeuron(cell, "Im = -v * siemens/meter**2 : amp/meter**2\nI : amp (point current)")
    neuron.I[-1] = 1e-3 * nA
    Network(neuron).run(1 * ms)
    return np.isfinite(neuron.v / mV).all()


FORMS = {
    "plain": CELL,
    "CRLF": CELL.replace("\n", "\r\n"),
    "CR": CELL.replace("\n", "\r"),
    **{encoding: CELL.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "a comment with an ellipsis": ("# cut… 1 2 3\n" + CELL).encode("cp1252"),
    "tabs": table("\t"),
    "commas": table(","),
    "commas and spaces": table(", "),
    "quotes": table(",", each='"{}"'.format),
    "semicolons and decimal commas": table(";").replace(".", ","),
    "tabs and decimal commas": table("\t").replace(".", ","),
    "floats": table(" ", each=lambda field: f"{float(field):.6e}"),
    "children first": table(" ", ROWS[::-1]),
    "a heading": "Cell 12, left side\nn,type,x,y,z,radius,parent\n,,,,,,\n" + table(","),
    "other columns": "parent x y z r id type\n" + table(" ", [[row[k] for k in (6, 2, 3, 4, 5, 0, 1)] for row in ROWS]),
    "more columns and comments": CELL.replace("\n", " 0 7 # traced\n\n"),
    "0 for no parent": CELL.replace("5 -1", "5 0"),
    "repeated points": CELL.replace("0.5 3\n", "0.5 9\n").replace("0 0 3\n", "0 0 9\n")
    + "8 3 0 20.5 0 0.75 3\n9 3 0 20.5 0 0.75 8\n",
    "a soma of three points": CELL + "8 1 0 5 0 5 1\n9 1 0 -5 0 5 1\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_a_file_is_the_same_cell(read, form):
    assert_is_the_cell(read(FORMS[form], "cell.SWC"))


def test_nanometres_need_their_unit(read, logged):
    text = table(" ", [[*row[:2], *(1000 * float(field) for field in row[2:6]), row[6]] for row in ROWS])
    assert_is_the_cell(read(text, unit=nmetre))
    assert not logged
    read(text)
    assert "unit=nmetre" in logged[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.75 2", "0 2", "line 4: point 3 has a zero radius.*min_diameter"),
        ("0 1 1", "0 0 1", "line 3: point 2 has a zero radius"),
        ("0 5 -1", "0 0 -1", "line 2: point 1 has a zero radius"),
        ("0.25 6", "-1 6", "line 8: point 7 has a negative radius"),
        ("0.25 1", "0.25 -1", "line 7: point 6 is a second root.*line 2.*root=1"),
        ("0.25 1", "0.25 7", "line 7: point 6 is in a cycle"),
        ("0 5 -1", "0 5 4", "line 2: point 1 is in a cycle"),
        ("0.25 1", "0.25 99", "line 7: the parent 99 of point 6 is missing"),
        ("7 2 0", "4 2 0", "line 8: line 5 has the index 4 too"),
        ("24.5", "nan", "line 5: the y must be a finite number"),
        ("0.5 3", "0.5 2.5", "line 5: the parent must be a whole number"),
        ("0.5 3", "0.5", "line 5: a point needs the 7 columns"),
        ("0.5 3\n", "0.5 3 ", "line 5: this has 14 columns"),
        ("24.5", "1,024", "line 5: the y must be a finite number"),
        ("1 1 0 0", "l 1 0 0", "line 2: the index"),
        (CELL, "# nothing", "no points"),
    ],
)
def test_a_broken_file_gets_its_line_and_a_remedy(read, old, new, message):
    with pytest.raises(ValueError, match=message):
        read(CELL.replace(old, new))


def test_the_remedies_work(read):
    assert_is_the_cell(read(CELL + "8 3 50 0 0 0 -1\n9 3 60 0 0 0 8\n10 3 70 0 0 1 77\n", root=1))
    cell = read(CELL.replace("0.75 2", "0 2"), min_diameter=0.6 * um)
    assert_allclose(cell.dend.end_diameter / um, [2, 0.6])
    assert runs_without_nan(cell)
    with pytest.raises(ValueError, match="Those are: 1"):
        read(CELL, root=2)
    with pytest.raises(NotImplementedError, match="from_swc_file"):
        read(CELL, "cell.asc")


def test_a_skeleton_may_branch_at_its_first_point(read):
    cell = read("1 0 0 0 0 1 -1\n2 5 100 0 0 1 1\n3 6 -50 0 0 1 1\n")
    assert_allclose(FlatMorphology(cell).area.sum() * 1e12, 2 * np.pi * 150, rtol=1e-3)
    assert_allclose([cell.L.end_x[0] / um, cell.R.end_x[0] / um], [100, -50])
    assert runs_without_nan(cell)


def test_a_soma_of_three_points_has_the_same_area_as_cones(read):
    cell = read("1 1 0 0 0 5 -1\n2 1 0 5 0 5 1\n3 1 0 -5 0 5 1\n", spherical_soma=False)
    assert_allclose(FlatMorphology(cell).area.sum() * 1e12, 4 * np.pi * 25, rtol=1e-3)


def test_neurites_may_start_from_the_outer_points_of_a_soma(read, logged):
    cell = read("1 1 0 0 0 5 -1\n2 1 0 5 0 5 1\n3 1 0 -5 0 5 1\n4 3 0 25 0 1 2\n")
    assert_allclose(FlatMorphology(cell).area * 1e12, [4 * np.pi * 25, 2 * np.pi * 20])
    assert "one sphere" in logged[0]


def test_long_chains_and_deep_trees_need_no_recursion():
    chain = [(k, "axon", k, 0, 0, 1, k - 1) for k in range(30_000)]
    assert Morphology.from_points(chain[::-1]).resample(100 * um).n == 300
    comb = chain[:2000] + [(5000 + k, "dend", k, 5, 0, 1, k) for k in range(1, 1999)]
    cell = Morphology.from_points(comb)
    assert cell.total_sections == 3997 and runs_without_nan(cell)


def test_a_radius_far_below_that_of_an_atom_counts_as_zero(read):
    with pytest.raises(ValueError, match="point 3 has a zero radius"):
        read(CELL.replace("0.75", "1e-300"))
