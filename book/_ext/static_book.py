"""A Sphinx extension for pages that work with neither a kernel nor a network."""

import os


def drop_thebe(app, page, template, context, doctree):
    """Jupyter Book always adds this remote-kernel client, and twice, which is a script error."""
    scripts = context.get("script_files", [])
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename} {s.attributes.get('body')}"]


def setup(app):
    # The chapters' kernels inherit this, and nce.viz.explorer then precomputes its frames.
    os.environ["NCE_STATIC_BOOK"] = "1"
    app.add_js_file("explorer.js")
    app.add_css_file("book.css", priority=900)
    app.connect("html-page-context", drop_thebe, priority=900)
    return {"parallel_read_safe": True}
