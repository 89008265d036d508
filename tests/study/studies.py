"""Small study files."""

from pathlib import Path

VERSION_1 = Path(__file__).with_name("version_1.toml")

DIPOLE = """\
version = 1

[frequencies]
start = "900 MHz"
stop = "1100 MHz"
points = 9
patterns = []

[[flyers.rod.mounts]]
element = { type = "Dipole", length = "140 mm", radius = "1 mm" }
position = [0, 0, 0]
"""


def write(folder, text, name="study.toml"):
    path = folder / name
    path.write_text(text, encoding="utf-8")
    return path
