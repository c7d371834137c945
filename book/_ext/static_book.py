"""A Sphinx extension for pages that work with neither a kernel nor a network."""

import os


def setup(app):
    # The chapters' kernels inherit this, and nce.viz.explorer then precomputes its frames.
    os.environ["NCE_STATIC_BOOK"] = "1"
    app.add_js_file("explorer.js")
    app.add_css_file("book.css")
    return {"parallel_read_safe": True}
