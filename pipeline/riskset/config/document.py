"""Read YAML into dicts, lists and text, with the line of each key.

Scalars stay text, and the setting that receives one gives it its type. So `no` is a label where a label is
expected and false where a switch is, and `010` is a code or ten, but never eight.
"""

import codecs
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from riskset import limits
from riskset.config.place import KeyPath, Place
from riskset.errors import InputError, raise_together

NULLS = {"", "~", "null", "Null", "NULL"}


class Unquoted(str):
    """A scalar written without quotes, which may mean a number, a date or a switch."""

    __slots__ = ()


def read_document(path: Path) -> tuple[Any, Place]:
    origin = str(path)
    text = _read_text(path)
    try:
        _refuse_deep_nesting(text, origin)
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        raise InputError(
            f"this is not valid YAML: {error.problem or error.context}.",
            "Check the indentation, indent with spaces, and put quotes around a value that holds : # , [ ] { or }.",
            place=f"{origin}:{mark.line + 1}" if mark else origin,
        ) from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        found = f"this is not valid YAML: {str(error).splitlines()[0]}."
        raise InputError(found, "Save the config as plain text.", place=origin) from None
    builder = _TreeBuilder(origin)
    tree = None if root is None else builder.build(root, ())
    raise_together(builder.errors)
    return tree, Place(origin, builder.lines)


def copy_document(config: Mapping[str, Any]) -> tuple[Any, Place]:
    """Take a dict config through the same limits as a file."""
    budget = _Budget("config")

    def copy(value: Any, depth: int) -> Any:
        budget.spend(depth)
        if isinstance(value, Mapping):
            return {str(key): copy(item, depth + 1) for key, item in value.items()}
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, list | tuple | range):
            return [copy(item, depth + 1) for item in value]
        return str(value) if isinstance(value, Path) else value

    return copy(config, 0), Place()


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(limits.CONFIG_BYTES + 1)
    except OSError as error:
        raise InputError(f"the config cannot be read: {error.strerror}.", "Check its path.", place=path) from None
    if len(data) > limits.CONFIG_BYTES:
        found = f"the file is larger than the limit of {limits.CONFIG_BYTES:,} bytes for a config."
        raise InputError(found, "Pass the YAML config, and name data files under `sources`.", place=path)
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ["utf-16"] if wide else ["utf-8-sig", "cp1252"]:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise InputError("the config is not text.", "Save it as UTF-8.", place=path)


def _refuse_deep_nesting(text: str, origin: str) -> None:
    # The composer recurses, so depth is measured on the parser's flat stream of events first.
    budget, depth = _Budget(origin), 0
    for event in yaml.parse(text, Loader=yaml.BaseLoader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if isinstance(event, yaml.NodeEvent):
            budget.spend(depth)


class _Budget:
    def __init__(self, origin: str) -> None:
        self.origin = origin
        self.values = 0

    def spend(self, depth: int) -> None:
        self.values += 1
        if depth > limits.CONFIG_DEPTH:
            found = f"the config is nested deeper than the limit of {limits.CONFIG_DEPTH} levels."
            raise InputError(found, "Look for an unclosed bracket, or an alias to itself.", place=self.origin)
        if self.values > limits.CONFIG_VALUES:
            found = f"with its aliases expanded, the config passes the limit of {limits.CONFIG_VALUES:,} values."
            raise InputError(found, "Use fewer nested aliases, or split the config.", place=self.origin)


class _TreeBuilder:
    def __init__(self, origin: str) -> None:
        self.origin = origin
        self.budget = _Budget(origin)
        self.lines: dict[KeyPath, int] = {}
        self.errors: list[InputError] = []

    def build(self, node: yaml.Node, path: KeyPath, depth: int = 0) -> Any:
        self.budget.spend(depth)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path, depth)
        if isinstance(node, yaml.SequenceNode):
            for index, item in enumerate(node.value):
                self.lines[(*path, index)] = item.start_mark.line + 1
            return [self.build(item, (*path, index), depth + 1) for index, item in enumerate(node.value)]
        assert isinstance(node, yaml.ScalarNode)
        text = self._text(node)
        if node.style is not None:
            return text
        return None if text in NULLS else Unquoted(text)

    def _mapping(self, node: yaml.MappingNode, path: KeyPath, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                self._refuse(key_node, "a key must be a name.", "Put quotes around text that starts with { or [.")
            elif key_node.value == "<<" and key_node.style is None:
                parents = self.build(value_node, path, depth + 1)
                for parent in reversed(parents if isinstance(parents, list) else [parents]):
                    if isinstance(parent, dict):
                        merged.update(parent)
                    else:
                        self._refuse(key_node, "<< merges mappings only.", "Point it at an anchored mapping.")
            elif (key := self._text(key_node)) in own:
                found = f"the key '{key}' is repeated; it first stands on line {self.lines[(*path, key)]}."
                self._refuse(key_node, found, "Remove or rename one of them.")
            else:
                self.lines[(*path, key)] = key_node.start_mark.line + 1
                own[key] = self.build(value_node, (*path, key), depth + 1)
        return merged | own

    def _text(self, node: yaml.ScalarNode) -> str:
        try:
            # JSON writes an emoji as two escapes, which YAML leaves as two halves.
            text: str = node.value.encode("utf-16", "surrogatepass").decode("utf-16")
        except UnicodeError:
            text = "\0"
        if "\0" in text:
            self._refuse(node, "this value holds an escape that is not a character.", "Remove the escape.")
        return text

    def _refuse(self, node: yaml.Node, found: str, remedy: str) -> None:
        self.errors.append(InputError(found, remedy, place=f"{self.origin}:{node.start_mark.line + 1}"))
