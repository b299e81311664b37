"""The example set-ups that ship with the package."""

import re
from pathlib import Path

from pulse_bmi.errors import PulseError
from .atomic import job, replacing
from .files import VERSION_COMMENT

DEFAULT, MAPS = "valley", "terrain"
SCHEMA = "setup.schema.json"
# The comments that a copy begins with. An earlier release's copy has others, or none.
_HEADER = re.compile(rb"\A(# yaml-language-server:.*\n)?(# Written by pulse-bmi .*\n)?")


def example_names() -> list[str]:
    return sorted(path.stem for path in _folder().glob("*.yaml"))


@job
def copy_example(name: str, target: Path) -> Path:
    """Copy an example's files into a folder, and return its configuration there."""
    setup = target / f"{name}.yaml"
    files = {target / path.name: path.read_bytes() for path in _folder().glob(f"{name}[._]*")}
    weather = re.search(r"^forcing: (\S+)", files[setup].decode(), re.MULTILINE)
    if weather:  # it may be another example's
        files[target / weather[1]] = (_folder() / weather[1]).read_bytes()
    files = {path: content for path, content in files.items() if path.suffix in (".yaml", ".csv")}
    files[setup] = _HEADER.sub(rb"\1" + VERSION_COMMENT.encode(), files[setup])
    _copy(files, f"Run it with 'pulse-bmi run {setup}', or choose")
    with replacing(target / SCHEMA) as scratch:  # which may replace an older release's
        scratch.write_bytes((_folder() / SCHEMA).read_bytes())
    return setup


@job
def copy_maps(target: Path) -> Path:
    """Copy the example's maps, and return their folder."""
    paths = {path.name.removeprefix(f"{MAPS}_"): path for path in _folder().glob(f"{MAPS}_*")}
    _copy({target / MAPS / name: path.read_bytes() for name, path in paths.items()}, "Choose")
    return target / MAPS


def _copy(files: dict[Path, bytes], advice: str) -> None:
    """Write the files, unless the user has edited an earlier copy of one."""
    for path, content in files.items():
        if path.is_file() and _HEADER.sub(b"", path.read_bytes()) != _HEADER.sub(b"", content):
            raise PulseError(
                f"{path}: exists and differs from the example's. {advice} another folder with -o."
            )
    for path, content in files.items():
        with replacing(path) as scratch:
            scratch.write_bytes(content)


def _folder() -> Path:
    """Return the examples' folder: a wheel's copy of config/, or else config/ itself."""
    package = Path(__file__).parents[1]
    in_wheel = package / "_examples"
    return in_wheel if in_wheel.is_dir() else package.parents[1] / "config"
