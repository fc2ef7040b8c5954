"""YAML to plain values, remembering the line of every key."""

import re
from typing import Any

import yaml

from mra_cli import limits
from mra_cli.errors import ConfigError

Key = tuple[str | int, ...]

_TAG = "tag:yaml.org,2002:"
_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_WORDS |= dict.fromkeys(("null", "~", ""), None)  # type: ignore[arg-type]


class Document:
    """Scalars follow YAML 1.2, where 1e-4 is a number and 010 is ten, with 1.1's yes and no."""

    def __init__(self, text: str, label: str) -> None:
        self.label, self._count = label, 0
        self.lines: dict[Key, int] = {}
        # Word processors and web pages bring these along, and editors indent with tabs.
        text = text.replace("\xa0", " ").replace("\u2212", "-")
        indents = [line[: len(line) - len(line.lstrip(" \t"))] for line in text.split("\n")]
        tabs = [number for number, indent in enumerate(indents, 1) if "\t" in indent]
        self._mixed_tab = tabs[0] if tabs and any(" " in indent for indent in indents) else None
        text = text.expandtabs(4)
        try:
            self._check_depth(text)
            root = yaml.compose(text, yaml.SafeLoader)
        except yaml.YAMLError as error:
            raise self._malformed(error, text) from error
        self.value = None if root is None else self._convert(root, ())

    def _check_depth(self, text: str) -> None:
        depth = 0
        for count, event in enumerate(yaml.parse(text, yaml.SafeLoader)):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(
                event, yaml.CollectionEndEvent
            )
            self._refuse_if_large(depth, count)

    def _refuse_if_large(self, depth: int, count: int) -> None:
        if depth > limits.CONFIG_DEPTH or count > limits.CONFIG_VALUES:
            raise ConfigError(
                f"{self.label} is over the limit of {limits.CONFIG_DEPTH} levels of nesting and "
                f"{limits.CONFIG_VALUES:,} values. Name many files with a glob, not one by one."
            )

    def _malformed(self, error: yaml.YAMLError, text: str) -> ConfigError:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None)
        if self._mixed_tab and mark and self._mixed_tab <= mark.line + 1:
            return ConfigError(
                f"{self.label} is not valid YAML: line {self._mixed_tab} is indented with a tab, "
                "and others with spaces. Use spaces throughout."
            )
        where = f"{self.label}, line {mark.line + 1}" if mark else self.label
        is_path = mark and re.search(r"[*{\\]", text.split("\n")[min(mark.line, text.count("\n"))])
        remedy = (
            "Put a path that holds *, { or \\ in single quotes."
            if is_path
            else "Check its indentation, colons and brackets."
        )
        return ConfigError(
            f"{where} is not valid YAML: {problem or 'it holds a control character'}. {remedy}"
        )

    def _convert(self, node: yaml.Node, key: Key) -> Any:
        self._count += 1
        self._refuse_if_large(len(key), self._count)
        if not node.tag.startswith(_TAG) or "python" in node.tag:
            raise ConfigError(
                f"{self.label}, line {node.start_mark.line + 1}: remove the tag {node.tag}."
            )
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*key, index)) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.ScalarNode):
            return node.value if node.style else _plain_scalar(node.value)
        merged: dict[str, Any] = {}
        explicit: dict[str, Any] = {}
        for name_node, value_node in node.value:
            name = str(name_node.value).strip()
            line = name_node.start_mark.line + 1
            if name in explicit:
                raise ConfigError(f"{self.label}, line {line}: {name} is given twice. Keep one.")
            self.lines[(*key, name.lower())] = line
            value = self._convert(value_node, (*key, name))
            if name == "<<" and isinstance(value, dict):
                merged = value
            else:
                explicit[name] = value
        return merged | explicit


def _plain_scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if re.fullmatch(r"[-+]?\d{1,30}", text):
        return int(text)
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text):
        return float(text)
    return text
