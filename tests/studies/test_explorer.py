"""The explorer's two forms: live widgets, and frames drawn beforehand."""

import base64
import io
import json
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image

from nce import viz
from nce.studies.explorer import explorer
from nce.studies.workflow import workflow

widgets = pytest.importorskip("ipywidgets")

SLIDERS = {"red <1>": [0.0, 0.5, 1.0], "blue": np.array([0.0, 1.0])}


def draw(red, blue):
    plt.figure(figsize=(0.4, 0.4)).add_axes((0, 0, 1, 1), facecolor=(red, 0, blue))


def colour(address):
    data = base64.b64decode(re.search(r"base64,([\w+/=]+)", address)[1])
    red, _, blue = Image.open(io.BytesIO(data)).getpixel((20, 20))
    return round(red / 255, 1), round(blue / 255, 1)


@pytest.fixture
def shown(monkeypatch):
    plt.switch_backend("agg")
    outputs = []
    monkeypatch.delenv("NCE_STATIC_BOOK", raising=False)
    monkeypatch.setattr("IPython.display.display", lambda bundle, raw: outputs.append(bundle))
    return outputs


def test_widgets_draw_once_and_again_when_moved(shown, monkeypatch):
    made, calls = [], []
    monkeypatch.setattr(widgets.Widget, "_widget_construction_callback", made.append)
    explorer(lambda *values: calls.append(draw(*values)), SLIDERS, alt="A colour", start=(1, 0))
    red, _, picture = next(w for w in made if isinstance(w, widgets.VBox)).children
    assert (len(shown), len(calls), colour(picture.value)) == (1, 1, (1, 0))
    red.index = 1
    assert colour(picture.value) == (0.5, 0)


def test_the_former_addresses_in_viz_still_draw(shown):
    assert (viz.explorer, viz.workflow) == (explorer, workflow)
    viz.explorer(draw, SLIDERS, alt="A colour")
    assert len(shown) == 1


def test_the_static_form_holds_every_frame_in_order(shown, monkeypatch):
    monkeypatch.setenv("NCE_STATIC_BOOK", "1")
    open_figures = plt.get_fignums()
    explorer(draw, SLIDERS, alt='A "colour"')
    html = shown[0]["text/html"]
    frames = json.loads(re.search('json">(.*)</script>', html)[1])
    colours = [colour(frame) for frame in frames]
    assert colours == [(red, blue) for red in (0, 0.5, 1) for blue in (0, 1)]
    assert f'alt="A &quot;colour&quot;" src="{frames[3]}"' in html
    assert "red &lt;1&gt;" in html
    assert plt.get_fignums() == open_figures


@pytest.mark.parametrize(
    ("function", "sliders", "start", "cause"),
    [
        (draw, {"red": range(20), "blue": range(20)}, None, "at most 120"),
        (draw, SLIDERS, (0.3, 0), "start"),
        (lambda red, blue: None, SLIDERS, None, "one figure"),
    ],
)
def test_bad_arguments_are_named(shown, function, sliders, start, cause):
    with pytest.raises(ValueError, match=cause):
        explorer(function, sliders, alt="", start=start)
