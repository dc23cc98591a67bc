"""Print the package's files that are installed as they are, for meson.build."""

from pathlib import Path

package = Path(__file__).parent.parent / "imnoise"
for path in sorted(package.rglob("*")):
    if path.suffix in {".py", ".pyi", ".typed", ".npz", ".tsv", ".yaml"}:
        print(path.relative_to(package).as_posix())
