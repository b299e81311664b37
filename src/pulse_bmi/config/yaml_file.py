"""Safe and bounded YAML. Scalars stay text, so that an id such as 01031500 is not read as octal."""

import json
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from pulse_bmi.errors import PulseError
from pulse_bmi.origins import InMemory

LIMIT_MB = 20
LIMIT_DEPTH = 20
LIMIT_VALUES = 3_000_000  # with aliases expanded
_LONG = 100  # rows, above which a list is written as JSON

_Parser: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_Dumper: Any = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


class _PlainDumper(_Dumper):  # type: ignore[misc]
    """A dumper that writes a repeated value out, in place of an alias."""

    def ignore_aliases(self, data: object) -> bool:
        return True


_PlainDumper.add_representer(InMemory, lambda dumper, data: dumper.represent_str(data.filename))


class _TextLoader(_Parser):  # type: ignore[misc]
    """A loader that keeps every scalar but null as text."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }


def parse_yaml(text: str, path: Path) -> tuple[object, yaml.Node | None]:
    """Return the data, and the tree of nodes that knows their lines."""
    try:
        _check_events(text, path)
        loader = _TextLoader(text)
        root = loader.get_single_node()
        return root and loader.construct_document(root), root
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        cause = " ".join(part for part in (error.context, error.problem) if part)
        raise PulseError(
            f"{path}, line {line}: not valid YAML ({cause}). "
            "Check the indentation (spaces, no tabs), brackets and quotes."
        ) from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError) as error:  # from a bad !!tag
        raise PulseError(f"{path}: not valid YAML ({str(error).splitlines()[0]}).") from None


def dump_yaml(data: object, compact: bool = True) -> str:
    """Return data as YAML. `compact` puts a list or mapping of plain values on one line."""
    style = None if compact else False
    return yaml.dump(
        data, None, _PlainDumper, default_flow_style=style, sort_keys=False, allow_unicode=True
    )


def dump_with_rows(data: dict[str, Any], key: str) -> str:
    """Return data as YAML, with a long list under `key` as JSON, which is ten times as fast."""
    if len(data.get(key, ())) > _LONG and len(data) > 1:
        with suppress(TypeError, ValueError):  # from what JSON does not have
            rows = [json.dumps(row, ensure_ascii=False, allow_nan=False) for row in data[key]]
            if all(map(str.isprintable, rows)):
                rest = dump_yaml({name: x for name, x in data.items() if name != key}, False)
                return "\n- ".join([f"{rest}{key}:", *rows]) + "\n"
    return dump_yaml(data)


@dataclass
class _Collection:
    """A mapping or list that is being read."""

    start: yaml.CollectionStartEvent
    values_before: int
    children: int = 0
    keys: set[str] = field(default_factory=set)

    def repeated_key(self, child: yaml.NodeEvent) -> str | None:
        """Count a child, and return its text if it is a key that came before."""
        self.children += 1
        is_key = isinstance(self.start, yaml.MappingStartEvent) and self.children % 2 == 1
        if is_key and isinstance(child, yaml.ScalarEvent):
            if child.value in self.keys:
                return child.value
            self.keys.add(child.value)
        return None


def _check_events(text: str, path: Path) -> None:
    """Refuse deep nesting, alias bombs and repeated keys before anything is built."""

    def refuse(event: Any, cause: str) -> PulseError:
        return PulseError(f"{path}, line {event.start_mark.line + 1}: {cause}")

    values = 0
    sizes: dict[str | None, int] = {}  # of each anchor
    opened: list[_Collection] = []
    for event in yaml.parse(text, Loader=_Parser):
        if isinstance(event, yaml.CollectionEndEvent):
            closed = opened.pop()
            sizes[closed.start.anchor] = values - closed.values_before
        if not isinstance(event, yaml.NodeEvent):
            continue
        if opened and (key := opened[-1].repeated_key(event)) is not None:
            raise refuse(event, f"the key {key[:60]!r} occurs twice. Keep one.")
        if isinstance(event, yaml.AliasEvent):
            if any(collection.start.anchor == event.anchor for collection in opened):
                raise refuse(event, "an alias stands inside its own anchor.")
            values += sizes.get(event.anchor, 0)
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append(_Collection(event, values))
        values += 1
        if len(opened) > LIMIT_DEPTH:
            raise refuse(event, f"nested deeper than the limit of {LIMIT_DEPTH} levels.")
        if values > LIMIT_VALUES:
            raise refuse(event, f"the file expands past the limit of {LIMIT_VALUES:,} values.")
