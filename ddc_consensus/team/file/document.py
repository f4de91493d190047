"""YAML text as a tree that remembers its lines.

Scalars stay text, and the setting that takes one decides what it means. So `1e-3` is a number
where a number belongs, and `no` is a name where a name belongs.
"""

from __future__ import annotations

import codecs
import difflib
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from ddc_consensus.errors import TeamFileError
from ddc_consensus.text import marked_encoding

MAX_DEPTH = 20
MAX_VALUES = 2_000_000

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = frozenset(("", "~", "null", "Null", "NULL"))
_TAGS = re.compile(r"!|tag:yaml\.org,2002:(str|int|float|bool|null|seq|map)")
_TUPLE = re.compile(r"\([\s(\[]*[-+.\d][-+.\deE\s]*(,|\)?$)")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_GARBLED = re.compile("[\x80-\x9f\ud800-\udfff\ufffe\uffff]")
_ODD_SPACES = re.compile("[\u00a0\u2007\u2009\u202f\u2028\u2029\u3000]")


class Node:
    """A scalar (str), a list or a mapping, with its line and the keys that lead to it."""

    __slots__ = ("line", "meaning", "place", "value")

    def __init__(self, value: Any, line: int, place: str) -> None:
        self.value = value
        self.line = line
        self.place = place
        self.meaning: tuple[object, Any] | None = None
        """Who last read it, and the result: robots share what they inherit, read once."""

    @property
    def is_null(self) -> bool:
        """Whether nothing, `~` or `null` stands here."""
        return isinstance(self.value, str) and self.value in _NULLS

    @property
    def shown(self) -> str:
        """The value, short enough for a message."""
        if isinstance(self.value, str):
            return quote(self.value) if self.value else "empty"
        return f"a list of {len(self.value)}" if isinstance(self.value, list) else "a mapping"

    def find(self, *keys: str) -> Node:
        """The node under ``keys``, or the last one on the way there that the file has."""
        node = self
        for key in keys:
            if not isinstance(node.value, dict) or key not in node.value:
                break
            node = node.value[key]
        return node

    def has(self, key: str, *deeper: str) -> bool:
        """Whether this is a mapping with that key, and under it the ``deeper`` ones."""
        found = isinstance(self.value, dict) and key in self.value
        return found and (not deeper or self.value[key].has(*deeper))

    def wrong(self, code: str, predicate: str) -> Mistake:
        """A mistake whose sentence has this node for its subject."""
        subject = quote(self.place, 160) if self.place else "The file"
        return Mistake(code, self.line, f"{subject} {predicate}")


class Mistake(Exception):
    """What is wrong, and on which line. The loader adds the file's name."""

    def __init__(self, code: str, line: int, sentence: str) -> None:
        super().__init__(sentence)
        self.code = code
        self.line = line


def quote(text: str, limit: int = 60) -> str:
    """A user's text in backticks, cut short and with unprintable characters spelled out."""
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:limit])
    return f"`{shown}{'...' * (len(text) > limit)}`"


def suggest(word: str, choices: Iterable[str]) -> str:
    """Ask about the nearest of ``choices``, or else list the first of them."""
    folded = {choice.lower(): choice for choice in choices}
    if near := difflib.get_close_matches(word[:100].lower(), folded, n=1):
        return f"Did you mean `{folded[near[0]]}`?"
    listed = ", ".join(f"`{choice}`" for choice in list(folded.values())[:20])
    return f"Choose from {listed}{' and others' * (len(folded) > 20)}."


def decode(data: bytes, path: Path) -> str:
    """Go by the byte-order mark, or by the zero bytes of the first character, as YAML does."""
    encoding = marked_encoding(data) or "utf-8-sig"
    if encoding == "utf-8-sig" and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if encoding == "utf-8-sig":  # Keys and names are ASCII, which code pages agree on.
            return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        raise TeamFileError(
            "encoding", f"{path} is cut short, or is not text. Save it as plain text in UTF-8."
        ) from None


def parse_document(text: str) -> Node:
    """Parse one YAML document. Aliases share their anchor's content, so nothing is expanded."""
    text = _tidy(text)
    loader = _LOADER(text)
    try:
        return _Composer(loader).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax(error, text) from None
    finally:
        loader.dispose()


def _tidy(text: str) -> str:
    """Undo what editors and web pages do to a file."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x00\x1a")
    if not text.isascii():
        text = _ODD_SPACES.sub(" ", text).replace("\ufeff", "").replace("\u200b", "")
        text = _GARBLED.sub("\ufffd", text)  # Harmless in a comment, and refused in a name.
    if control := _CONTROL.search(text):
        raise Mistake(
            "encoding",
            text.count("\n", 0, control.start()) + 1,
            f"{quote(control.group())} is not text. Save the file as plain text in UTF-8.",
        )
    return _without_tabs(text) if "\t" in text else text


def _without_tabs(text: str) -> str:
    """Tabs may indent if spaces do not: otherwise the meaning depends on the width of a tab."""
    lines = [
        (number, line[: len(line) - len(line.lstrip(" \t"))])
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not line.lstrip().startswith("#")
    ]
    tabbed = [number for number, indent in lines if "\t" in indent]
    if tabbed and any(" " in indent for _, indent in lines):
        raise Mistake(
            "syntax", tabbed[0], "The file is indented with both tabs and spaces. Use spaces only."
        )
    return text.replace("\t", "  ")


def _syntax(error: yaml.MarkedYAMLError, text: str) -> Mistake:
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    begun = error.context_mark.line + 1 if error.context_mark else line
    context = f" ({error.context} that begins on line {begun})" if begun != line else ""
    lines = text.rstrip().split("\n")[:line]
    return Mistake(
        "syntax",
        len(lines),
        f"{quote(lines[-1].strip())} is not valid YAML: {error.problem}{context}. Check the "
        "indentation, that brackets and quotes are closed, and that a space follows each colon.",
    )


class _Composer:
    """Builds the tree from the parser's events, within the limits on depth and size."""

    def __init__(self, loader: Any) -> None:
        self._next = loader.get_event
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def document(self) -> Node:
        self._next()
        root = Node("", 1, "")
        while isinstance(self._next(), yaml.DocumentStartEvent):
            event = self._next()
            node = self._node(event, event.start_mark.line + 1, "", 0)
            self._next()
            if not node.is_null:
                if not root.is_null:
                    raise node.wrong("syntax", "holds a second document. Remove the `---` above.")
                root = node
        return root

    def _node(self, event: Any, line: int, place: str, depth: int) -> Node:
        node = Node("", line, place)
        kind, before = type(event), self._count
        self._count += 1
        if kind is yaml.AliasEvent:
            if event.anchor not in self._anchors:
                raise node.wrong("syntax", f"uses *{event.anchor}. Define &{event.anchor} first.")
            node.value, size = self._anchors[event.anchor]
            self._count += size
        elif event.tag and not _TAGS.fullmatch(event.tag):
            raise node.wrong("syntax", f"has the tag {quote(event.tag)}. Write a plain value.")
        elif kind is yaml.ScalarEvent:
            node.value = event.value
            if not event.style and _TUPLE.match(event.value):
                raise node.wrong("syntax", "is in round brackets. Use square brackets: `[1, 2]`.")
        elif depth == MAX_DEPTH:
            raise node.wrong("limit", f"is nested over {MAX_DEPTH} deep. Check the brackets.")
        elif kind is yaml.SequenceStartEvent:
            node.value = []
            while type(item := self._next()) is not yaml.SequenceEndEvent:
                node.value.append(self._node(item, item.start_mark.line + 1, place, depth + 1))
        else:
            node.value = self._mapping(node, depth + 1)
        if self._count > MAX_VALUES:
            raise node.wrong(
                "limit",
                f"takes the file past the limit of {MAX_VALUES:,} values, aliases counted in "
                "full. Put what the robots share under `defaults`.",
            )
        if event.anchor and kind is not yaml.AliasEvent:
            self._anchors[event.anchor] = (node.value, self._count - before)
        return node

    def _mapping(self, parent: Node, depth: int) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        prefix = parent.place[:200] + "." if parent.place else ""
        while type(event := self._next()) is not yaml.MappingEndEvent:
            line = event.start_mark.line + 1
            if type(event) is yaml.ScalarEvent and not event.anchor:
                key = event.value
            else:
                key = self._node(event, line, parent.place, depth).value
                if not isinstance(key, str):
                    raise Mistake("syntax", line, "A key must be a word, not a list or a mapping.")
            node = self._node(self._next(), line, prefix + key[:200], depth)
            if key in entries:
                raise node.wrong(
                    "repeated_key", f"is given twice, first on line {entries[key].line}. Keep one."
                )
            entries[key] = node
        if merged := entries.pop("<<", None):
            for source in merged.value if isinstance(merged.value, list) else [merged]:
                if not isinstance(source.value, dict):
                    raise merged.wrong("syntax", "must be a mapping or a list of mappings.")
                for key, node in source.value.items():
                    entries.setdefault(key, node)
        return entries
