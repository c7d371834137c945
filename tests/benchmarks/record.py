"""The file of results, and the machine and versions that it describes."""

import json
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from nce.common.files import write_atomically

FORMAT_VERSION = 2


def open_record(path: Path) -> dict:
    """The stored results if this machine and these libraries made them, or else none.

    A new version of nce keeps them, since each result names the version that made it.
    """
    setting = {
        "format_version": FORMAT_VERSION,
        "hardware": {
            "processor": _processor(),
            "cores": os.cpu_count(),
            "memory_gb": round(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9),
            "system": f"{platform.system()} {platform.machine()}",
        },
        "versions": {"python": platform.python_version()}
        | {name: version(name) for name in ("numpy", "scipy", "torch")},
    }
    if path.exists():
        stored = json.loads(path.read_text(encoding="utf-8"))
        if all(stored.get(key) == value for key, value in setting.items()):
            return stored
        print(f"{path.name} is from another machine or other versions: starting it afresh")
    return setting | {"results": {}}


def save_record(path: Path, record: dict) -> None:
    text = json.dumps(record, indent=1, ensure_ascii=False, allow_nan=False) + "\n"
    write_atomically(path, lambda file: file.write(text.encode()))


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.processor() or platform.machine()
