"""Tables of measurements, as people and spreadsheets write them, and the samples made from them."""

import warnings

import joblib
import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import nce
from nce.exceptions import FeatureSizeWarning, MeasurementWarning
from nce.lab.dataset import load_samples
from nce.lab.io.measurements import read_measurements
from nce.lab.io.tables.numbers import parse_number

pytestmark = pytest.mark.filterwarnings("error")

NAN = np.nan
PHYSICS = nce.Conduction(5, 20)
CLEAN = "image,xx,yy,xy,fraction\na.png,8.61,7.125,-0.04,0.3\ngrès.png,7.5,,,\n"
TENSORS = [[[8.61, -0.04], [-0.04, 7.125]], [[7.5, NAN], [NAN, NAN]]]
SHAPES = {"a.png": (96, 128), "grès.png": (80, 70), "set/1.png": (64, 64), "set/2.png": (90, 64)}
IMAGES = {name: nce.gaussian_field(shape, 5, 0.3, rng=0) for name, shape in SHAPES.items()}


@pytest.fixture
def table(tmp_path):
    (tmp_path / "set").mkdir()
    for name, image in IMAGES.items():
        Image.fromarray(image).save(tmp_path / name)

    def write(content):
        path = tmp_path / "table.csv"
        if isinstance(content, list):
            book = openpyxl.Workbook()
            for row in content:
                book.active.append(row)
            book.create_sheet("notes", 0).append(["measured in May"])
            book.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


VARIANTS = {
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace(",png", ".png"),
    "Windows": "sep=,\r\n" + CLEAN.replace("\n", "\r\n").replace("a.png", ".\\a.png"),
    "macOS": CLEAN.replace("\n", "\r").replace("è", "e\u0300"),
    "title and gaps": "Batch 7; May, run 2\n\n" + CLEAN.replace("\n", "\n,,,,\n\n"),
    "spaces and quotes": CLEAN.replace(",", " , ").replace("8.61", '"8.61"'),
    "headers": CLEAN.replace(
        "image,xx,yy,xy,fraction", " File Name ,σ_XX (S/m),Conductivity y,k (xy),Volume Fraction"
    ),
    "per cent": CLEAN.replace("0.3", "30 %"),
    "per cent in the header": CLEAN.replace("0.3", "30").replace("fraction", "fraction [%]"),
    "minus sign and n/a": CLEAN.replace("-", "−").replace("7.5,", "7.5,n/a"),
    "xlsx": [
        ["Batch 7"],
        [],
        [None, "Image", "xx", "yy", "xy", "fraction"],
        [None, "a.png", "8,61", 7.125, -0.04, 0.3],
        [None, "grès.png", 7.5],
    ],
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_variants_read_as_the_clean_table(table, variant):
    rows = read_measurements(table(VARIANTS[variant]))
    assert [row.images[0].name for row in rows] == ["a.png", "grès.png"]
    np.testing.assert_array_equal([row.tensor for row in rows], TENSORS)
    assert [row.fraction for row in rows] == [0.3, None]


@pytest.mark.parametrize(
    ("text", "tensor"),
    [
        ("image,Conductivity (W/(m K))\na.png,8", [[8, NAN], [NAN, 8]]),
        ("image,value\na.png,", [[NAN, NAN], [NAN, NAN]]),
        ("image;value\na.png;8,125", [[8.125, NAN], [NAN, 8.125]]),
        ("image,value,direction\na.png,8,Y", [[NAN, NAN], [NAN, 8]]),
        ("image,value,direction\na.png,8,y\na.png,7,x", [[7, NAN], [NAN, 8]]),
        ("image,xx,xy,yx\na.png,8,1,2", [[8, 1.5], [1.5, NAN]]),
        ("image,xx,yy\na.png,2 + 0.5i,(3+1e-2j)", [[2 + 0.5j, NAN], [NAN, 3 + 0.01j]]),
        ("image,xx real,xx imag\na.png,2,0.5", [[2 + 0.5j, NAN], [NAN, NAN]]),
        ("image,Re(ε),Im(ε)\na.png,2,0.5", [[2 + 0.5j, NAN], [NAN, 2 + 0.5j]]),
        ("image,ε′,ε″\na.png,2,0.5", [[2 + 0.5j, NAN], [NAN, 2 + 0.5j]]),
    ],
)
def test_kinds_of_measurement(table, text, tensor):
    (row,) = read_measurements(table(text))
    np.testing.assert_array_equal(row.tensor, np.array(tensor), strict=row.tensor.dtype == complex)


@pytest.mark.parametrize("cell", ["set", "set/*.png", "set/1.png; set/2.png", "set/1.png|set"])
def test_several_images_for_a_sample(table, cell):
    (row,) = read_measurements(table(f"sample,image,value\nA,{cell},8").parent)
    assert (row.name, [file.name for file in row.images]) == ("A", ["1.png", "2.png"])


@given(st.complex_numbers(allow_nan=False, allow_infinity=False))
def test_printed_numbers_are_read_back(value):
    assert parse_number(repr(value)) == value
    assert parse_number(repr(value.real).replace(".", ",")) == value.real


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no row is a header"),
        ("image,value\n", "no samples"),
        ("Title\n\nimage,value\na.png,8\n\nA.PNG.png,8", "row 6: there is no image 'A.PNG.png'"),
        ("image,value\na.pgn,8", "Did you mean 'a.png'"),
        ("image,value\n,8", "row 2 names no image"),
        ("image,value\na.png,8 W", "row 2, column 'value'.*'8 W'"),
        ("image,xy\na.png,(0.04)", "row 2, column 'xy'"),
        ("image,value\na.png,1e999", "row 2.*finite"),
        ("image,value\na.png,-8", "row 2.*negative"),
        ("image,value\na.png,8,6", "row 2 has more cells"),
        ('image,value\na.png,"1,234"', "could be 1.234 or 1234"),
        ("image;value\na.png;1.234\nset;8,5", "row 2.*could be 1.234 or 1234"),
        ('image,value\na.png,8\n"set,8', "row 3: a quotation mark"),
        ("image,value,fraction\na.png,8,30", "row 2.*from 0 to 1"),
        ("image,value,xx\na.png,8,8", "row 2.*both"),
        ("image,xx,XX\na.png,8,8", "mean the same"),
        ("image,xx,xx imag\na.png,,8", "row 2.*real part"),
        ("image,value,angle\na.png,8,45", "row 2.*x or y"),
        ("image,value\na.png,8\na.png,9", "rows 2 and 3"),
        ([["image", "value"], ["a.png", "=4*2"]], r"row 2.*=4\*2"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_faults_are_reported_with_their_row(table, content, cause):
    with pytest.raises(ValueError, match="table.csv: .*" + cause):
        read_measurements(table(content))


def test_a_misspelt_column_is_not_dropped_silently(table):
    with pytest.warns(MeasurementWarning, match="not used: fracton$"):
        read_measurements(table("image,value,fracton,notes\na.png,8,0.3,cracked"))


def test_samples_may_differ_in_size_and_number_of_images(table):
    data = load_samples(table("image,value,fraction\na.png,7.5,0.32\nset,7.4,"), PHYSICS)
    expected = [
        nce.correlate(IMAGES["a.png"], fraction=0.32),
        nce.correlate([IMAGES["set/1.png"], IMAGES["set/2.png"]]),
    ]
    assert data.names == ["a.png", "set"]
    np.testing.assert_array_equal(data.tensors[:, 1, 1], [7.5, 7.4])
    for sample, direct in zip(data.samples, expected, strict=True):
        assert sample.fraction == direct.fraction
        np.testing.assert_array_equal(sample.triples, direct.triples)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("image,value\na.png,13", "swapped phases, wrong units.*row 2 .*fits if swapped"),
        ("image,yy\na.png,7500", r"Wiener.*row 2 \(7500 is not within 6.45. to 9\.[45]\d*\)"),
        ("image,xx,yy,xy\na.png,8,8,3", "Wiener.*5 is not within"),
        ("image,value,fraction\na.png,13,0.7", "row 2 .0.7 stated, 0.3 seen"),
    ],
)
def test_implausible_measurements_draw_a_warning(table, text, cause):
    with pytest.warns(MeasurementWarning, match=cause):
        load_samples(table(text), PHYSICS)


def test_without_physics_no_bounds_are_checked(table):
    assert load_samples(table("image,value\na.png,7500")).tensors[0, 0, 0] == 7500


@pytest.mark.parametrize(("lengths", "cause"), [(1, "too thin"), ((60, 8), "too long")])
def test_features_of_the_wrong_size_draw_a_warning(table, lengths, cause):
    path = table("image,value\na.png,8\nodd.npy,8")
    np.save(path.parent / "odd.npy", nce.gaussian_field((256, 256), lengths, 0.3, rng=0))
    with pytest.warns(FeatureSizeWarning, match=cause + ".*See row 3"):
        load_samples(path, PHYSICS)


@pytest.mark.parametrize(
    ("pixels", "value", "cause"),
    [
        (np.arange(9).reshape(3, 3) % 3, "8", "got 3: 0, 1, 2"),
        (np.ones((5, 8, 9), bool), "8", "2D image"),
        (IMAGES["a.png"], "8+1i", "must be real"),
    ],
)
def test_an_unusable_sample_is_reported_with_its_row(table, pixels, value, cause):
    path = table(f"image,value\na.png,8\nodd.npy,{value}")
    np.save(path.parent / "odd.npy", pixels)
    with pytest.raises(ValueError, match="row 3: .*" + cause):
        load_samples(path, PHYSICS)


@pytest.mark.parametrize(
    ("text", "phase", "physics", "value", "fraction"),
    [
        ("image,formation factor\na.png,17", None, nce.Conduction(0, 5), 5 / 17, 0.3),
        ("image,formation factor\na.png,17", None, None, 1 / 17, 0.3),
        ("image,tortuosity,porosity\na.png,2,32", None, nce.Conduction(0, 5), 0.8, 0.32),
        ("image,tortuosity,porosity\na.png,2,32", "dark", nce.Conduction(5, 0), 0.8, 0.68),
        ("image,tortuosity,fraction\na.png,2,0.68", "dark", nce.Conduction(5, 0), 0.8, 0.68),
        ("image,value,porosity\na.png,8,32%", None, PHYSICS, 8, 0.32),
    ],
)
def test_porous_materials(table, text, phase, physics, value, fraction):
    data = load_samples(table(text), physics, phase=phase)
    assert data.tensors[0, 0, 0] == pytest.approx(value)
    assert data.samples[0].fraction == pytest.approx(fraction, abs=0.005)


@pytest.mark.parametrize(
    ("text", "note", "value", "fraction"),
    [
        ("image,value,porosity\na.png,8,0.68", "taken to be the solid", 8, 0.32),
        ("image,value,porosity\na.png,8,0.49", "porosity is not used", 8, 0.3),
        ("image,tortuosity\na.png,2", "images' own is used", 0.15, 0.3),
    ],
)
def test_the_images_settle_what_a_table_leaves_open(table, text, note, value, fraction):
    with pytest.warns(MeasurementWarning, match=note):
        data = load_samples(table(text))
    loaded = (data.tensors[0, 0, 0], data.samples[0].fraction)
    assert loaded == pytest.approx((value, fraction), abs=0.005)


def test_a_tile_of_one_phase_takes_its_label_from_the_others(table):
    path = table("sample,image,value\nA,both.npy,8\nA,one.npy,8")
    np.save(path.parent / "both.npy", 1 + IMAGES["a.png"].astype(np.uint8))
    np.save(path.parent / "one.npy", np.ones((96, 128), np.uint8))
    with warnings.catch_warnings(action="ignore", category=FeatureSizeWarning):
        (sample,) = load_samples(path).samples
    assert sample.fraction == pytest.approx(IMAGES["a.png"].mean() / 2)


def test_workers_give_the_same_samples_and_warnings(table):
    path = table("image,value\na.png,13\nset,7.4")
    with joblib.parallel_config("threading", n_jobs=2), pytest.warns(match="Wiener.*row 2"):
        shared = load_samples(path, PHYSICS, crop=":64, :64")
    assert shared.samples[0].fraction == IMAGES["a.png"][:64, :64].mean()


def test_a_2d_material_takes_no_mask(table):
    with pytest.raises(ValueError, match="Use crop="):
        load_samples(table("image,value\na.png,8"), outside=2)


def test_a_table_with_planes_gives_sections_of_a_3d_material(table):
    text = "sample,image,plane,dir,F\nA,a.png,xy,x,20\nA,set,xz,z,40"
    data = load_samples(table(text), nce.Conduction(0, 2))
    sections = {"xy": IMAGES["a.png"], "xz": [IMAGES["set/1.png"], IMAGES["set/2.png"]]}
    loaded, direct = (
        nce.expand(sample, PHYSICS, order=3).tensor
        for sample in (data.samples[0], nce.correlate(sections, dimension=3))
    )
    np.testing.assert_array_equal(loaded, direct)
    np.testing.assert_allclose(data.tensors[0].diagonal(), [0.1, NAN, 0.05])
