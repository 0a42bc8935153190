import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import at1xi
from at1xi.results import measured

SAVED = {
    "plain": b"0,0\n0.5,1200.5\n",
    "german": "sep=;\r\nÖffnung [mm];Kraft\r\n0;0;\r\n0,5;1.200,5;\r\n;;\r\n".encode("cp1252"),
    "tabs": "u\tF\nmm\tN\n0\t0\n5E-1\t1\u00a0200,5\n".encode("utf-16"),
    "wrapped": b'"Travel\n(mm)","Load\n(N)"\r\n0,0\r\n0.5,1200.5\r\n',
    "quoted": b'\xef\xbb\xbf"u, mm","F"\n"0","0"\n"0.5","1,200.5"\n',
}


@pytest.mark.parametrize("kind", SAVED)
def test_as_spreadsheets_save_it(tmp_path, kind):
    (tmp_path / "a.csv").write_bytes(SAVED[kind])
    assert measured.read(tmp_path / "a.csv")["rows"] == [[0, 0], [0.5, 1200.5]]


def test_one_number_shows_which_mark_is_for_thousands(tmp_path):
    for text in ('0.5,"1,200"\n1,2\n', "0,5;1.200\n1;2\n"):
        (tmp_path / "a.csv").write_text(text)
        assert measured.read(tmp_path / "a.csv")["rows"] == [[0.5, 1200], [1, 2]]


def test_a_bad_curve_is_refused_before_the_run(tmp_path):
    (tmp_path / "a.csv").write_text("0,0\n1,oops\n")
    problem = at1xi.load_case("bar", {"output.measured": str(tmp_path / "a.csv")})
    with pytest.raises(at1xi.InputError, match="a.csv, line 2"):
        at1xi.run(problem, tmp_path / "run")
    assert not (tmp_path / "run").exists()


RISE, FALL = [0, 0.1, 0.2, 0.3], [0, 50, 90, 20]
COLUMNS = {
    "Time (s)": [0, 100, 200, 300],
    "Load (N)": FALL,
    "Stress (MPa)": [0, 5, 9, 2],
    "Crosshead (mm)": RISE,
    "Strain (%)": [0, 1, 2, 3],
}


def saved(folder, headings, separator=","):
    rows = [headings, *zip(*(COLUMNS[heading] for heading in headings), strict=True)]
    (folder / "a.csv").write_text("\n".join(separator.join(map(str, row)) for row in rows))
    return folder / "a.csv"


@given(st.permutations(list(COLUMNS)), st.sampled_from(",;\t"))
def test_the_order_of_the_columns_does_not_matter(tmp_path, headings, separator):
    curve = measured.read(saved(tmp_path, headings, separator))
    assert curve["rows"] == np.column_stack([RISE, FALL]).tolist()
    assert curve["columns"] == "Load (N) against Crosshead (mm)"


def test_columns_by_name_and_with_a_scale(tmp_path):
    file = saved(tmp_path, list(COLUMNS))
    curve = measured.read(at1xi.Measured(file, "strain", "Stress", displacement_scale=0.01))
    assert measured.peak(curve) == [0.02, 9]
    with pytest.raises(at1xi.InputError, match="'Load \\(N\\)'.*none is the force 'Kraft'"):
        measured.read(at1xi.Measured(file, force="Kraft"))


def test_a_force_against_time_is_refused(tmp_path):
    with pytest.raises(at1xi.InputError, match="Time.*do not settle"):
        measured.read(saved(tmp_path, ["Time (s)", "Load (N)"]))
