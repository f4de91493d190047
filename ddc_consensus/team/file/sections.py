"""Mappings of settings. A dataclass whose fields come from `setting` declares one."""

import dataclasses
from dataclasses import MISSING, dataclass
from typing import Any

from ddc_consensus.team.file.document import Node, quote, suggest
from ddc_consensus.team.file.kinds import Choice, Kind, spacing_hint


@dataclass(frozen=True)
class Setting:
    """One declaration. ``shown`` words a default that depends on other settings."""

    kind: Kind
    meaning: str
    default: Any
    shown: str


def setting(kind: Kind, meaning: str, default: Any = MISSING, shown: str = "") -> Any:
    """Declare a field as a setting. Without a default, it is required."""
    declared = Setting(kind, meaning, default, shown)
    return dataclasses.field(default=default, metadata={"setting": declared})


class Section(Kind):
    """Reads a mapping into the dataclass that declares its keys."""

    noun = "a mapping of settings"

    def __init__(self, target: type) -> None:
        self.target = target
        self.settings: dict[str, Setting] = {
            field.name: field.metadata["setting"] for field in dataclasses.fields(target)
        }
        self._required = [key for key, s in self.settings.items() if s.default is MISSING]

    def read(self, node: Node) -> Any:
        values = {}
        for key, child in self._given(node).items():
            kind = self.settings[key].kind
            if child.meaning is None or child.meaning[0] is not kind:
                child.meaning = kind, kind.read(child)
            values[key] = child.meaning[1]
        for key in self._required:
            if key not in values:
                kind = self.settings[key].kind
                raise node.wrong("missing_key", f"lacks `{key}`. Add it: {kind.describe()}.")
        return self.target(**values)

    def check(self, node: Node) -> None:
        for key, child in self._given(node).items():
            self.settings[key].kind.check(child)

    def merge(self, default: Node, own: Node) -> Node:
        if not isinstance(default.value, dict) or not isinstance(own.value, dict):
            return own
        merged = default.value | own.value
        for key, child in own.value.items():
            if key in default.value and key in self.settings and not default.value[key].is_null:
                merged[key] = self.settings[key].kind.merge(default.value[key], child)
        return Node(merged, own.line, own.place)

    def _given(self, node: Node) -> dict[str, Node]:
        """The mapping's entries, less those that `null` switches off."""
        if not isinstance(node.value, dict):
            raise self.refuse(node, "Write `key: value`, with a space after the colon.")
        given = {}
        for key, child in node.value.items():
            if key not in self.settings:
                raise child.wrong("unknown_key", f"is not a setting. {self._hint(key)}")
            if not (child.is_null and self.settings[key].default is None):
                given[key] = child
        return given

    def _hint(self, key: str) -> str:
        for name, declared in self.settings.items():
            if isinstance(declared.kind, Section | Variants) and key in declared.kind.settings:
                return f"{quote(key)} belongs under `{name}`."
        return spacing_hint(key) or suggest(key, self.settings)


class Variants(Kind):
    """A mapping whose `type` says which section it is."""

    def __init__(self, **targets: type) -> None:
        self.sections = {name: Section(target) for name, target in targets.items()}
        self.settings = {k: s for part in self.sections.values() for k, s in part.settings.items()}
        self._types = Choice(targets)

    def describe(self) -> str:
        return f"a mapping whose `type` is {self._types.describe()}"

    def read(self, node: Node) -> Any:
        if not node.has("type"):
            if isinstance(node.value, dict):
                self.check(node)
                raise node.wrong("missing_key", f"lacks `type`. Add {self._types.describe()}.")
            raise self.refuse(node)
        section, rest = self._split(node)
        return section.read(rest)

    def check(self, node: Node) -> None:
        if node.has("type"):
            section, rest = self._split(node)
            return section.check(rest)
        if not isinstance(node.value, dict):
            raise self.refuse(node)
        for key, child in node.value.items():
            if key not in self.settings:
                hint = suggest(key, ["type", *self.settings])
                raise child.wrong("unknown_key", f"is not a setting. {hint}")
            self.settings[key].kind.check(child)
        return None

    def merge(self, default: Node, own: Node) -> Node:
        """Another `type` has other keys, so it inherits none."""
        if not isinstance(own.value, dict):
            return own
        types = {self._types.read(node.find("type")) for node in (default, own) if node.has("type")}
        return own if len(types) > 1 else Node(default.value | own.value, own.line, own.place)

    def _split(self, node: Node) -> tuple[Section, Node]:
        rest = dict(node.value)
        section = self.sections[self._types.read(rest.pop("type"))]
        return section, Node(rest, node.line, node.place)
