"""Titles, units, numbers and workbooks as laboratories write them: the right value or a refusal."""

import os
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nce.common.files import write_atomically
from nce.exceptions import MeasurementWarning
from nce.lab.io.measurements import read_measurements
from nce.lab.io.tables.numbers import find_style, read_cell

pytestmark = pytest.mark.filterwarnings("error")

FILES = Path(__file__).parents[2] / "fixtures" / "tables"


@pytest.fixture
def read(tmp_path):
    for name in "abc":
        (tmp_path / f"{name}.png").touch()

    def run(content, **options):
        if isinstance(content, openpyxl.Workbook):
            content.save(tmp_path / "table")
        else:
            (tmp_path / "table").write_text(content, "utf-8")
        return read_measurements(tmp_path / "table", **options)

    return run


def entries(sample):
    """The measured entries on and above the diagonal."""
    pairs = zip(*np.nonzero(np.triu(~np.isnan(sample.tensor))), strict=True)
    return {"xyz"[i] + "xyz"[j]: pytest.approx(sample.tensor[i, j]) for i, j in pairs}


def workbook(rows, merged=(), **formats):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for area in merged:
        book.active.merge_cells(area)
    for cell, number_format in formats.items():
        book.active[cell].number_format = number_format
    return book


def test_a_direction_after_a_unit():
    assert entries(*read_measurements(FILES / "direction.csv")) == {"xx": 8.6}


def test_two_units_become_one():
    with pytest.warns(MeasurementWarning, match="mS/cm were converted to S/m"):
        (sample,) = read_measurements(FILES / "units.csv")
    assert (entries(sample), sample.unit) == ({"xx": 7.1, "yy": 7.1}, "S/m")


def test_rows_of_units_and_totals():
    with pytest.warns(MeasurementWarning, match=r"skipped.*row 5 \('mean'\)"):
        samples = read_measurements(FILES / "units-row.csv")
    assert [(s.tensor[0, 0], s.fraction) for s in samples] == [(7.1, 0.266), (1210.5, 0.266)]


def test_a_formation_factor_on_two_rows():
    (sample,) = read_measurements(FILES / "formation-factor.csv")
    assert (len(sample.images), entries(sample)) == (2, {"xx": 1 / 17, "yy": 1 / 17})


def test_merged_cells_and_number_formats():
    samples = [(s.name, entries(s), s.fraction) for s in read_measurements(FILES / "merged.xlsx")]
    assert samples == [("1.234", {"xx": 7}, 0.005), ("batch $5 #2 $7", {"xx": 8}, 0.4)]


TITLES = {
    "": "conductivity / S m-1|D_eff|Deff (m²/s)|k (W/mK) at 25 °C|λ (W m⁻¹ K⁻¹)|σ [mS/cm]|"
    "Thermal conductivity, k (W/(m·K))|Conductivity (σ)|sigma_S_per_m|k in W/mK|conductivity S/m|"
    r"$\sigma_\mathrm{eff}$|dielectric constant|εr (-)|ε (1 kHz)|mean conductivity|k (BTU/h ft F)|"
    "Effective diffusion coefficient (cm2/s)|conductivity/S m-1|D/D0|D_eff / D_0|k (300 K)",
    "xx": "k (x direction)|k (W/mK) (xx)|k (x) (W/mK)|k (W/mK, x)|k [x-axis, W/mK]|k along x|kx|"
    "x-direction conductivity|k_11|Kxx|k (W/mK x)|σ_x / S m-1|k (in x)|x (S/m)|D_eff,x|Dx|"
    "k (parallel to x)|k (horizontal, x)|k (X dir.)|k (along the x axis)|ε (real part, x)",
    "yy": "k (y direction)|k22|conductivity (S/m) - Y|k_y_W_mK|Deff_y",
    "zz": "zz|k (z)|kz (W/mK)|k (through-plane, z)|σ33",
}


@pytest.mark.parametrize(
    ("title", "entry"), [(t, entry) for entry, ts in TITLES.items() for t in ts.split("|")]
)
def test_titles(read, title, entry):
    (sample,) = read(f"image\t{title}\na.png\t0.8")
    assert entries(sample) == dict.fromkeys([entry] if entry else ["xx", "yy"], 0.8)
    assert len(sample.tensor) == 2 + ("z" in entry)


NO_AXIS = (
    "k (parallel)|k perpendicular|k∥|σ⊥ (S/m)|k (in-plane)|through-plane conductivity|k (0°)|"
    "k (45 deg, W/mK)|k (W/mK) (vertical)|k (along fibres)|k_axial|k (machine direction)|"
    "k (perpendicular to x)|k (in-plane, xy)|k (xy plane)|k (c-axis)|k (x, y)|D_eff (TP)|"
    "tortuosity (through-plane)|k (W/mK transverse)|k (with the grain)|k (ND)|k [100]"
)


@pytest.mark.parametrize("title", NO_AXIS.split("|"))
def test_a_direction_that_is_no_axis_is_refused(read, title):
    with pytest.raises(ValueError, match="direction"):
        read(f"image\t{title}\na.png\t8")


@pytest.mark.parametrize(
    "titles",
    [
        "permittivity (real part)\tpermittivity (imaginary part)",
        "real part of permittivity\timaginary part of permittivity",
        "eps'\teps''",
        "Re[ε] (F/m)\tIm[ε] (F/m)",
        "eps_re\teps_im",
        "dielectric constant\tdielectric loss",
        "permittivity\t\n\treal\timaginary",
    ],
)
def test_parts(read, titles):
    assert entries(*read(f"image\t{titles}\na.png\t2\t0.5")) == {"xx": 2 + 0.5j, "yy": 2 + 0.5j}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("image,k,orientation\na.png,8,Y axis", {"yy": 8}),
        ("image,k,Measurement direction\na.png,8,along z", {"zz": 8}),
        ("image,k,component\na.png,-1,xy\na.png,8,xx", {"xx": 8, "xy": -1}),
        ("sample,image,k,dir\nA,a.png,8,x\nA,,7,y", {"xx": 8, "yy": 7}),
        ("image,k,,\n,x,y,z\n,W/mK,W/mK,W/mK\na.png,1,2,3", {"xx": 1, "yy": 2, "zz": 3}),
        (",formation factor,\nimage,x,y\na.png,4,5", {"xx": 0.25, "yy": 0.2}),
        (",x direction,y direction\nimage,k,k\na.png,4,5", {"xx": 4, "yy": 5}),
        ("image,kx,σ_zx,k23,kzz\na.png,8,-1,2,7", {"xx": 8, "xz": -1, "yz": 2, "zz": 7}),
        ("image,xx,φ\n(path),[W/mK],vol %\na.png,8,30", {"xx": 8}),
        ("image,tau_z,ε\na.png,2,0.4", {"zz": 0.2}),
        ("image,tortuosity factor (x),porosity\na.png,inf,40", {"xx": 0}),
        ("image,xx (MacMullin number)\na.png,8", {"xx": 1 / 8}),
        ("image,resistivity x (Ω·m)\na.png,4", {"xx": 0.25}),
        ("image,xx (S/m),yy (S m-1)\na.png,8 ± 0.2,1.5×10⁻³ S/m", {"xx": 8, "yy": 0.0015}),
        ("| image | xx |\n|---|---|\n| A.PNG | 8 |", {"xx": 8}),
        ("# image  xx\na      8", {"xx": 8}),
        ("image,sample\na.png,A", {}),
    ],
)
def test_layouts(read, text, expected):
    assert entries(*read(text)) == expected


@pytest.mark.parametrize(
    ("text", "note", "last"),
    [
        ("image,xx,unit\na.png,1,S/m\nb.png,20,mS/cm", "converted to S/m", 2),
        ("image,xx\na.png,1 W/mK\nb.png,2 W/cmK", "converted to W/mK", 200),
        ("image,yy,xx\n,m2/s,cm²/s\na.png,1,2", "converted", 2e-4),
        (",S/m,MS/m\nimage,yy,xx\na.png,1,2", "converted", 2e6),
        ("image,xx (x 10^-3 S/m)\na.png,2", r"ignoring '10\^-3'", 2),
        ("image,k (laser flash)\na.png,2", "ignoring 'laser flash'", 2),
        ("image,k,notes\na.png,2,measured along x", "only `direction` is read", 2),
        ("core,image,k\nA,a.png,2\nA,b.png,2", "title that column `sample`", 2),
        ("image,k_xy,k_z\na.png,2,1", "xy is read as an off-diagonal", np.nan),
        ("name,image,k\nA 1,a.png,1\na1,b.png,2", "spelt alike", 2),
        ("image,k,k (std)\na.png,2,0.1", r"not used: k \(std\)", 2),
        ("image,k,fraction (wt%)\na.png,2,30", "not used: fraction", 2),
        ("image,k,D (µm),λ (nm)\na.png,2,30,500", "not used: D .*, λ", 2),
        ("image,tortuosity,D_eff,porosity\na.png,2,0.2,0.4", "not used: tortuosity", 0.2),
        ("image,k,direction\na.png,1,x\nb.png,2,", "row 3 has no direction", 2),
        ("name,image,k\nA,a.png,2\nTotal,,2\nStd. dev.,,0\nMeasured in May", "3.*4.*5", 2),
        ("sample,image,k\nA,a.png,2.0\nA,b.png,2.1", "rows 2 and 3.*averaged", 2.05),
        ("sample,image,k\nA,a.png|b.png,1\nB,b.png,2", "share b.png", 2),
    ],
)
def test_what_is_changed_or_left_out_is_named(read, text, note, last):
    with pytest.warns(MeasurementWarning, match=note):
        assert read(text)[-1].tensor[0, 0] == pytest.approx(last, nan_ok=True)


@pytest.mark.parametrize(
    ("first", "second", "factor"),
    [
        ("W/mK", "W m-1 K-1", 1),
        ("W m-1 K-1", "W/mK", 1),
        ("W/m/K", "mW·cm⁻¹·K⁻¹", 0.1),
        ("W/(m °C)", "kW/(m*K)", 1000),
        ("S m^-1", "µS/cm", 1e-4),
        ("S/m", "1/(Ω cm)", 100),
        ("m^2/s", "mm² s⁻¹", 1e-6),
    ],
)
def test_units(read, first, second, factor):
    with warnings.catch_warnings(action="ignore"):
        (sample,) = read(f"image,k (x) / {first},ky ({second})\na.png,1,1")
    assert entries(sample) == {"xx": 1, "yy": factor}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("image,xx (S/m),yy (W/mK)\na.png,1,2", "'S/m' and 'W/mK'"),
        ("image,xx (10^-3 S/m),yy (S/m)\na.png,1,2", "units"),
        ("image,xx (S/m),yy (mS)\na.png,1,2", "'mS'.*'S/m'"),
        ("image,conductivity x,permittivity y\na.png,1,2", "different properties"),
        ("image,permittivity (imaginary part)\na.png,1", "real part"),
        ("image,k,orientation\na.png,1,parallel", "row 2.*'parallel'"),
        ("image,k,setup\na.png,1,through-plane", "'setup' holds 'through-plane'"),
        ("image,eps,which\na.png,1,imaginary", "'which' holds"),
        ("image,xx,direction\na.png,1,y", "contradicts"),
        ("image,formation factor\na.png,0.05", "at least 1"),
        ("image,tortuosity\na.png,2", "no porosity"),
        ("sample,image,k\nA,a.png,1\nA,b.png,2", "rows 2 and 3.*'A'"),
        ("sample,image,plane,k\nA,a.png,xy,1\nA,b.png,,1", "its plane, or none"),
        ("image,plane,k\na.png,top,1", "row 2.*xy, xz and yz"),
        ("image,hardness\na.png,1", "not known: hardness"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "sample,image,plane,k\nA,a.png,XY,8\nA,b.png,x-z,8\nA,c.png,yz plane,",
        "sample,id,image,section,k\nA,1,a.png,xy,8\nA,2,b.png,xz,8\nA,3,c.png,yz,8",
        "sample,image (xy),xz image,image_yz,k\nA,a.png,b.png,c.png,8",
        "sample,xy,xz,yz,k\nA,a.png,b.png,c.png,8",
    ],
)
def test_planes(read, text):
    (sample,) = read(text)
    assert [file.stem for file in sample.images] == ["a", "b", "c"]
    assert (sample.name, sample.planes) == ("A", ("xy", "xz", "yz"))
    assert entries(sample) == {"xx": 8, "yy": 8, "zz": 8}
    with pytest.raises(ValueError, match="3D material"):
        read(text, dimension=2)


@given(st.integers(-(10**12), 10**12), st.sampled_from([",.", ".,", " ,", "\u202f,", "'.", " ."]))
def test_grouped_numbers_are_read_back(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert read_cell(text, find_style([text], ";")) == (cents / 100, None)


def test_one_clear_number_settles_the_others(read):
    samples = read("image;k\na.png;1.210,5\nb.png;1.234\nc.png;1,234")
    assert [sample.tensor[0, 0] for sample in samples] == [1210.5, 1234, 1.234]


def test_a_workbook_with_merged_titles_and_samples(read):
    rows = [
        ["Batch 7"],
        ["sample", "image", "conductivity (S/m)", None, "porosity"],
        [None, None, "x", "y"],
        [7, "a.png", 1.234, 20, 0.25],
        [None, "b.png"],
        [1.1, "c.png", 1234, None, 25],
    ]
    merged = ["A1:E1", "A2:A3", "B2:B3", "C2:D2", "E2:E3", "A4:A5", "C4:C5"]
    formats = {"A4": "000", "A6": "0.00", "C6": "#,##0", "D4": '0" mS/cm"', "E4": "0.0%"}
    with pytest.warns(MeasurementWarning, match="converted"):
        samples = read(workbook(rows, merged, E6="0\\%", **formats))
    assert [(s.name, len(s.images), entries(s), s.fraction) for s in samples] == [
        ("007", 2, {"xx": 1.234, "yy": 2}, 0.25),
        ("1.10", 1, {"xx": 1234}, 0.25),
    ]


@given(st.text("kxyz ()[],/-_%°1SmΩ'", max_size=12), st.text("0123.,e-+% ±Sm/", max_size=8))
def test_no_title_or_cell_crashes_the_reader(tmp_path_factory, title, cell):
    path = tmp_path_factory.getbasetemp() / "any.tsv"
    path.write_text(f"image\t{title}\n{FILES / 'disc.png'}\t{cell}", "utf-8")
    with warnings.catch_warnings(action="ignore"):
        try:
            assert len(read_measurements(path)) == 1
        except ValueError as error:
            assert "row" in str(error)


@pytest.mark.skipif(os.name != "posix", reason="permissions and links are POSIX's")
def test_saving_again_keeps_permissions_and_links(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "model").touch(0o600)
    (tmp_path / "link").symlink_to("model")
    write_atomically("~/link", lambda file: file.write(b"new"))
    assert (tmp_path / "model").read_bytes() == b"new"
    assert (tmp_path / "model").stat().st_mode & 0o777 == 0o600
