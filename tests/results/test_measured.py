import pytest

import at1xi
from at1xi.results import measured

SAVED = {
    "plain": b"0,0\n0.5,1200.5\n",
    "german": "sep=;\r\nÖffnung [mm];Kraft\r\n0;0;\r\n0,5;1.200,5;\r\n;;\r\n".encode("cp1252"),
    "tabs": "u\tF\nmm\tN\n0\t0\n5E-1\t1\u00a0200,5\n".encode("utf-16"),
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
