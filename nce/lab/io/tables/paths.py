"""Find the image files that a cell names."""

import difflib
import glob
import os
import re
import unicodedata
from pathlib import Path

IMAGE_SUFFIXES = {".png", ".tif", ".tiff", ".bmp", ".jpg", ".jpeg", ".npy"}


def looks_like_file(text: str) -> bool:
    return os.path.splitext(text)[1].lower() in IMAGE_SUFFIXES


def find_images(text: str, folder: Path, must_exist: bool) -> list[Path]:
    """The whole text is tried as one name first, so that a name may hold any character."""
    if images := matches(text, folder):
        return images
    # A comma separates names only where nothing else does, and only after a suffix.
    marks = "[;|\n]" if re.search("[;|\n]", text) else r"(?<=\.\w{3}),|(?<=\.\w{4}),"
    for name in filter(None, map(str.strip, re.split(marks, text))):
        files = matches(name, folder)
        if not files and must_exist:
            near = difflib.get_close_matches(re.split(r"[/\\]", name)[-1], os.listdir(folder), n=1)
            hint = f" Did you mean {near[0]!r}?" if near else ""
            if not name.isascii():
                hint += " If its letters look wrong, save the table as UTF-8."
            raise ValueError(f"there is no image {name!r} in {folder}.{hint}")
        images += files or [folder / name]
    return images


def matches(name: str, folder: Path) -> list[Path]:
    # A table may come from Windows, with backslashes, or from macOS, with accents split off.
    portable = os.path.expanduser(name.replace("\\", "/"))
    for spelling in (name, *(unicodedata.normalize(form, portable) for form in ("NFC", "NFD"))):
        path = folder / spelling
        if os.path.isfile(path):
            return [path]
        if os.path.isdir(path):
            return files_in(path, IMAGE_SUFFIXES)
    paths = [folder / match for match in sorted(glob.glob(portable, root_dir=folder))]
    return [path for path in paths if looks_like_file(path.name)] or _loosely(folder / portable)


def files_in(folder: Path, suffixes: set[str]) -> list[Path]:
    """Leaves out hidden files and Excel's lock files."""
    files = sorted(path for path in folder.iterdir() if path.suffix.lower() in suffixes)
    return [path for path in files if not path.name.startswith((".", "~$"))]


def _loosely(path: Path) -> list[Path]:
    """Windows ignores letter case and hides suffixes. One file alone may fit."""
    if not os.path.isdir(path.parent):
        return []
    files = files_in(path.parent, IMAGE_SUFFIXES)
    fits = [file for file in files if path.name.lower() in (file.name.lower(), file.stem.lower())]
    return fits if len(fits) == 1 else []
