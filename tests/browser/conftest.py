"""Headless Chromium on the built book. Run `pytest tests/browser` after `make book`.

NCE_BOOK names another build's folder, and NCE_CHROMIUM the browser's program.
"""

import os
import shutil
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent
BOOK = Path(os.environ.get("NCE_BOOK", HERE.parents[1] / "_build" / "html")).resolve()
PROGRAMS = [
    "chromium",
    "chromium-browser",
    "google-chrome",
    "microsoft-edge",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
]
NO_BROWSER = (
    "No browser was found. Install Chromium (on Debian, `sudo apt-get install chromium`; on any "
    "system, `playwright install chromium`), or set NCE_CHROMIUM to the path of Chrome or Chromium."
)


def pytest_ignore_collect(config):
    """These tests need a built book, so they run only when asked for by path."""
    start = config.invocation_params.dir
    asked = any((start / arg.split("::")[0]).resolve().is_relative_to(HERE) for arg in config.args)
    return None if asked else True


def pytest_generate_tests(metafunc):
    if "path" in metafunc.fixturenames:
        if not (BOOK / "index.html").exists():
            pytest.exit(f"There is no book in {BOOK}. Build it with `make book`.", 1)
        pages = {path.relative_to(BOOK).as_posix(): path for path in sorted(BOOK.rglob("*.html"))}
        # Folders such as _static hold templates, not pages.
        pages = {name: path for name, path in pages.items() if not name.startswith("_")}
        metafunc.parametrize("path", pages.values(), ids=pages)


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chosen = os.environ.get("NCE_CHROMIUM")
        candidates = [chosen] if chosen else [*PROGRAMS, playwright.chromium.executable_path]
        program = next(filter(None, map(shutil.which, candidates)), None)
        if program is None:
            pytest.exit(NO_BROWSER, 1)
        # Chromium's sandbox cannot start as root.
        root = hasattr(os, "geteuid") and os.geteuid() == 0
        yield playwright.chromium.launch(
            executable_path=program,
            chromium_sandbox=not root,
            args=["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"],
        )


@pytest.fixture
def page(browser):
    with browser.new_context(offline=True, viewport={"width": 1280, "height": 900}) as context:
        yield context.new_page()
