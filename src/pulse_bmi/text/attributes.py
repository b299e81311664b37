"""The attribute table of a shapefile, as lines of tab-separated text."""

from pathlib import Path

from pulse_bmi.errors import PulseError
from pulse_bmi.origins import Origin, opened
from .workbook import cell_text

_SHAPES = b"\0\0\x27\x0a"  # how a .shp file begins
_LIMIT_CELLS = 20_000_000


def attribute_lines(path: Origin) -> list[str] | None:
    """Return the lines of a .dbf file, also if given its .shp file, or None for any other."""
    with opened(path) as file:
        head = file.read(32)
    if head.startswith(_SHAPES) and isinstance(path, Path):
        path = path.with_suffix(".DBF" if path.suffix.isupper() else ".dbf")
    elif not (len(head) == 32 and head[0] == 3 and head[2] <= 12 and head[3] <= 31):  # dBase III
        return None
    try:
        import shapefile

        with opened(path) as file:
            reader = shapefile.Reader(dbf=file, encodingErrors="replace")
            if len(reader) * len(reader.fields) > _LIMIT_CELLS:
                raise PulseError(f"{path}: has over the limit of {_LIMIT_CELLS:,} cells.")
            rows = [[field[0] for field in reader.fields[1:]], *reader.iterRecords()]
    except ImportError:
        raise PulseError(f"{path}: reading a shapefile needs: pip install pyshp") from None
    except PulseError:
        raise
    except Exception as error:  # a damaged file fails in many ways
        raise PulseError(f"{path}: cannot be read as a shapefile ({error!r:.80}).") from None
    return [*("\t".join(map(cell_text, row)) for row in rows), ""]
