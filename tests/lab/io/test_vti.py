"""Exported fields, read back by VTK itself."""

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

import nce
from nce.lab.io import write_vti


@pytest.mark.parametrize("shape", [(6, 7), (5, 6, 7)])
@pytest.mark.parametrize("labels", [[False, True], [0, 7, 300], np.uint8([3, 7, 9])])
def test_vtk_reads_the_phases_and_fields(shape, labels, tmp_path):
    image, ndim = np.random.default_rng(0).choice(labels, shape), len(shape)
    physics = dict(zip(labels, (1, 4, 0), strict=False))
    spacing = (0.5, 1.0, 2.0)[:ndim]
    solution = nce.solve(image, physics, contact="faces", spacing=spacing)
    write_vti(tmp_path / "out.vti", image, solution, spacing)

    reader = vtkXMLImageDataReader()
    reader.SetFileName(str(tmp_path / "out.vti"))
    reader.Update()
    grid = reader.GetOutput()
    assert grid.GetSpacing()[:ndim] == spacing
    assert grid.GetDimensions()[:ndim] == tuple(n + 1 for n in shape[::-1])
    phase, flux, field = (
        vtk_to_numpy(grid.GetCellData().GetArray(name)) for name in ("phase", "flux_y", "field_x")
    )
    assert (phase == image.ravel()).all()
    assert (flux.T[:ndim] == solution.flux[1].reshape(ndim, -1)).all() and not flux.T[ndim:].any()
    assert (field.T[:ndim] == solution.field[0].reshape(ndim, -1)).all()


def test_another_images_fields_are_refused(tmp_path):
    solution = nce.solve(nce.media.checkerboard(8), nce.Conduction(1, 4))
    with pytest.raises(ValueError, match="solution must be that of"):
        write_vti(tmp_path / "out.vti", nce.media.checkerboard(10), solution)
    assert not list(tmp_path.iterdir())
