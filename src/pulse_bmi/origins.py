"""Opening data that is a file or the bytes of one in memory, and telling what kind it is."""

import gzip
import hashlib
import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from pulse_bmi.errors import PulseError

NETCDF, WORKBOOK, ZIP, GZIP, TEXT = "NetCDF", "workbook", "ZIP", "gzip", "text"
LIMIT_UNPACKED_MB = 300
_SIGNATURES: dict[str, bytes | tuple[bytes, ...]] = {
    NETCDF: (b"\x89HDF", b"CDF\1", b"CDF\2", b"CDF\5"),
    ZIP: b"PK\3\4",
    GZIP: b"\x1f\x8b",
}
_FOREIGN: dict[bytes | tuple[bytes, ...], str] = {
    (b"GRIB\0", b"GRIB\xff"): "GRIB. Download it as NetCDF, or open it with xarray",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook. Save it as .xlsx or CSV",
    b"PAR1": "Parquet. Save it as CSV, or open it with pandas",
    (b"<!DOCTYPE", b"<!doctype", b"<html"): "a web page. Download the data again",
}


class NotATable(PulseError):
    """The file is of a kind that holds no series for us."""


class InMemory:
    """The bytes of a DataFrame, a Dataset or an archive's member, in place of a path."""

    def __init__(self, name: str, data: bytes, filename: str) -> None:
        self.name, self.data, self.filename = name, data, filename
        self.stem = PurePosixPath(filename).stem

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<{self.name}: {self.filename}>"

    def __deepcopy__(self, memo: object) -> "InMemory":
        return self

    @classmethod
    def named_by_content(cls, name: str, data: bytes, stem: str, suffix: str) -> "InMemory":
        """Name the data by its hash, so that writing it out can replace only a copy of itself."""
        return cls(name, data, f"{stem}-{hashlib.sha256(data).hexdigest()[:12]}{suffix}")


Origin = Path | InMemory


def require_file(path: Path) -> None:
    """Refuse a path at which there is no file."""
    try:
        if path.is_file():
            return
        cause = "this is not a file" if path.exists() else "there is no such file"
    except OSError as error:
        cause = f"cannot be read ({error.strerror})"
    raise PulseError(f"{path}: {cause}. Check the path.")


def opened(origin: Origin) -> IO[bytes]:
    """Open a file, or data in memory, for reading bytes."""
    if isinstance(origin, InMemory):
        return io.BytesIO(origin.data)
    require_file(origin)
    try:
        return origin.open("rb")
    except OSError as error:
        raise PulseError(f"{origin}: cannot be read ({error.strerror}).") from None


def size_of(origin: Origin) -> int:
    with opened(origin) as file:
        return file.seek(0, io.SEEK_END)


def kind_of(origin: Origin) -> str:
    """Return a file's kind, by its first bytes. Refuse a known kind that we cannot read."""
    with opened(origin) as file:
        head = file.read(16)
        for signature, what in _FOREIGN.items():
            if head.startswith(signature):
                raise NotATable(f"{origin}: this is {what}.")
        kind = next((kind for kind, start in _SIGNATURES.items() if head.startswith(start)), TEXT)
        if kind != ZIP:
            return kind
        try:
            return WORKBOOK if "[Content_Types].xml" in zipfile.ZipFile(file).namelist() else ZIP
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            cause = "this workbook or ZIP archive is damaged. Copy it again"
            raise PulseError(f"{origin}: {cause}.") from None


def check_unpacked_size(origin: Origin, archive: zipfile.ZipFile) -> None:
    if sum(member.file_size for member in archive.infolist()) > LIMIT_UNPACKED_MB * 1e6:
        raise PulseError(f"{origin}: unpacks to over the limit of {LIMIT_UNPACKED_MB} MB.")


def unpacked(origin: Origin) -> list[Origin]:
    """Return the members of an archive, or else the file itself. Refuse packed NetCDF."""
    if (kind := kind_of(origin)) not in (ZIP, GZIP):
        return [origin]
    # NetCDF is read in place, a part at a time.
    cause = f"this is a {kind} archive of NetCDF files. Unpack it, and name what it holds"
    try:
        with opened(origin) as file:
            if kind == GZIP:
                members = {origin.stem: gzip.GzipFile(fileobj=file).read(LIMIT_UNPACKED_MB * 10**6)}
            else:
                archive = zipfile.ZipFile(file)
                names = [n for n in archive.namelist() if n[-1:] != "/" and "__MACOSX" not in n]
                if any(archive.open(n).read(4).startswith(_SIGNATURES[NETCDF]) for n in names):
                    raise PulseError(f"{origin}: {cause}.")
                check_unpacked_size(origin, archive)
                members = {name: archive.read(name) for name in names}
    except (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise PulseError(f"{origin}: cannot be unpacked ({error!s:.80}).") from None
    if any(data.startswith(_SIGNATURES[NETCDF]) for data in members.values()):
        raise PulseError(f"{origin}: {cause}.")
    return [InMemory(f"{origin.name}/{name}", data, name) for name, data in members.items()]
