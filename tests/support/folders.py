"""Where the tests find the project's own files."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
DATA = ROOT / "tests/data"
FORMAT_1 = DATA / "format_1"
RELEASES = DATA / "releases"
