#!/usr/bin/env python3
"""Print the package's version, for meson.build."""

import re
from pathlib import Path

source = (Path(__file__).parent.parent / "imnoise" / "__init__.py").read_text(encoding="utf-8")
print(*re.findall(r'^__version__ = "(.*)"$', source, re.MULTILINE))
