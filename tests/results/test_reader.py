import firedrake as fd
import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import at1xi


def test_functions_give_the_stored_energies_back(small_run):
    step = small_run.step(14)
    strain = 80.8 / 2 * step.v**2 * fd.grad(step.u) ** 2 * fd.dx
    surface = 2.7 * 3 / 8 * ((1 - step.v) / step.xi + step.xi * fd.grad(step.v) ** 2) * fd.dx
    assert step.t == 0.7
    assert fd.assemble(strain) == pytest.approx(small_run.history["strain_energy"][13])
    assert fd.assemble(surface) == pytest.approx(step.energies.surface)


def test_sampling(small_run):
    points, u = small_run.sample("u", (-0.25, 1), (0.25, 1), points=3, step=2)
    assert points[:, 0].tolist() == [-0.25, 0, 0.25]
    assert u == pytest.approx([np.nan, -0.03, -0.03], nan_ok=True)  # The grip, at t = 0.1.
    points, v = small_run.sample("v", (0.3, 0.2), (0.7, 0.2), points=400)
    core = points[v < 0.02, 0]  # The profile starts at either side of the row of broken cells.
    assert np.ptp(core) < 2 / 128
    distance = points[:, 0] - np.clip(points[:, 0], core.min(), core.max())
    assert v == pytest.approx(at1xi.exact.crack_profile(distance, 0.03464), abs=0.1)


def test_vtk_export(small_run, tmp_path):
    index = small_run.export_vtk(tmp_path / "a & b.pvd", steps=[1, -1])
    assert index.read_text().count('file="a &amp; b_') == 2
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(small_run.export_vtk(tmp_path / "last.vtu")))
    reader.Update()
    v = vtk_to_numpy(reader.GetOutput().GetPointData().GetArray("v"))
    assert np.array_equal(v, small_run.arrays()["v"])


def test_refusals(small_run, tmp_path):
    with pytest.raises(at1xi.InputError, match="not a run folder"):
        at1xi.open_run(tmp_path)
    with pytest.raises(at1xi.InputError, match="no fields of step 999"):
        small_run.step(999)
    with pytest.raises(at1xi.InputError, match="Did you mean 'stress'"):
        small_run.sample("stres", (0, 0), (1, 1))
