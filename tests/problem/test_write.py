from hypothesis import given
from hypothesis import strategies as st

import at1xi
from at1xi.problem.write import case_table, case_text

positive = st.floats(1e-12, 1e12) | st.integers(1, 1000)
# Loading a compiled kernel makes the process flush subnormal numbers to zero.
real = st.floats(-1e6, 1e6, allow_subnormal=False)
names = st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1).filter(str.strip)
properties = positive | st.sampled_from(["1 + x^2", "where(y > 0, 1, 2)"])
times = st.lists(real.map(abs), min_size=1, max_size=5, unique=True).map(sorted)
loads = real | st.just("0.3*t") | times.map(lambda ts: [[t, -t] for t in ts])


@st.composite
def problems(draw):
    side, in_plane = draw(positive), draw(st.booleans())
    shapes = [at1xi.Rectangle(side / 9, side, 2 * side), at1xi.SlitSquare(side / 7, side, side / 3)]
    moduli = {"shear_modulus": properties}
    if in_plane:
        moduli = {
            "youngs_modulus": properties,
            "poisson_ratio": st.floats(-0.9, 0.49, allow_subnormal=False),
        }
    held = {"displacement_y" if in_plane else "displacement": loads}
    where = st.lists(names | st.integers(1, 99), min_size=1, max_size=3)
    boundaries = st.builds(at1xi.Boundary, on=where, name=st.none() | names, **held)
    boundaries |= st.builds(at1xi.Boundary, point=st.tuples(real, real), **held)
    material = st.builds(
        at1xi.Material,
        kinematics=st.just("plane_strain" if in_plane else "antiplane"),
        toughness=properties,
        law=st.sampled_from(["AT1", "AT2"]),
        regions=st.none() | st.dictionaries(names, st.builds(at1xi.Region, **moduli), max_size=2),
        **moduli,
    )
    return at1xi.Problem(
        mesh=draw(st.sampled_from(shapes)),
        material=draw(material),
        length=draw(st.builds(at1xi.Length, st.sampled_from(["local", "fixed"]), properties)),
        boundaries=draw(st.lists(boundaries, min_size=1, max_size=3)),
        cracks=[at1xi.Crack((x, 0), (x, 1)) for x in draw(st.lists(real, max_size=2))],
        loading=draw(st.builds(at1xi.Loading, times=times, stop_when_broken=st.booleans())),
        adapt=at1xi.Adapt(draw(st.none() | positive)),
        solver=at1xi.Solver(petsc=draw(st.none() | st.just({"u_ksp_rtol": 0.1, "v_a": True}))),
        output=at1xi.Output(draw(st.integers(1, 50))),
    )


@given(problems())
def test_any_case_survives_writing_and_reading(tmp_path, problem):
    (tmp_path / "case.toml").write_bytes(case_text(case_table(problem)).encode())
    assert at1xi.load_case(tmp_path / "case.toml") == problem
