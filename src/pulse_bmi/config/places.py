"""Where in the user's files a setting stands, for error messages."""

from dataclasses import dataclass, field

import yaml

from pulse_bmi.errors import PulseError
from pulse_bmi.text.columns import Table

Keys = tuple[str | int, ...]  # the path to a setting, as ("subbasins", 0, "area")


@dataclass
class Places:
    """The source of a configuration, which can tell the file and the line of any key."""

    source: str
    root: yaml.Node | None = None
    tables: dict[Keys, Table] = field(default_factory=dict)  # lists that came from a table

    def error(self, keys: Keys, cause: str) -> PulseError:
        return PulseError(f"{self.describe(keys)}: {cause}")

    def describe(self, keys: Keys) -> str:
        """Return the file, the line or row, and the keys of a setting, as text."""
        for depth in range(len(keys) - 1, 0, -1):
            table, row = self.tables.get(keys[:depth]), keys[depth]
            if table and isinstance(row, int):
                rest = tuple(key for key in keys[depth + 1 :] if key != "parameters")
                return _join(table.place(row), None, rest)
        return _join(self.source, self._line(keys), keys)

    def _line(self, keys: Keys) -> int | None:
        """Return the line of the deepest of the keys that the file has."""
        node, line = self.root, None
        for key in keys:
            entries = []
            if isinstance(node, yaml.MappingNode):
                entries = [
                    (k, v) for k, v in node.value if str(k.value).lower() == str(key).lower()
                ]
            elif isinstance(node, yaml.SequenceNode) and isinstance(key, int):
                entries = [(item, item) for item in node.value[key : key + 1]]
            if not entries:
                break
            marked, node = entries[-1]
            line = marked.start_mark.line + 1
        return line


def _join(file: str, line: int | None, keys: Keys) -> str:
    path = "".join(f"[{key}]" if isinstance(key, int) else f".{key[:60]}" for key in keys)
    parts = (file, f"line {line}" if line else "", path.lstrip("."))
    return ", ".join(part for part in parts if part)
