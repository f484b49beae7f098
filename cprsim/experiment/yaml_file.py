"""Read a user's YAML. What would not mean what it seems to is read as meant, or refused."""

import re
from pathlib import Path

import yaml
from omegaconf import DictConfig, OmegaConf

from cprsim.core.errors import InputError, require
from cprsim.core.text import decode

LARGEST = 1_000_000  # bytes
_TAG = "tag:yaml.org,2002:"
# The keys whose values are text, whatever they look like.
_TEXTS = re.compile(r"label|title|tex|tag|draws|out|labels\n.*|methods\n.*\n(label|tex)", re.DOTALL)
_PAIRS = re.compile(r"\[\s*(-?\d+,\d+|\d)([,;]\s+(-?\d+,\d+|\d)){1,}\s*\]")


def read(path: Path) -> DictConfig:
    require(path.stat().st_size <= LARGEST, f"{path} is too large to be a config.")
    try:
        text, encoding = decode(path.read_bytes())
        require(
            encoding.startswith(("utf", "cp1252")),
            f"The encoding of {path} is in doubt. Save it as UTF-8.",
        )
        text = re.sub(r"[ \t]+$", "", text.replace("\xa0", " "), flags=re.MULTILINE)
        root = yaml.compose(text, yaml.SafeLoader)
        require(
            isinstance(root, yaml.MappingNode),
            f"{path} must hold 'key: value' lines. `cprsim new NAME` writes an example.",
        )
        _Checker(path, text).visit(root, ())
        settings = OmegaConf.create(yaml.serialize(root, Dumper=yaml.SafeDumper, width=LARGEST))
    except (yaml.YAMLError, UnicodeError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}," if mark else ""
        problem = getattr(error, "problem", error)
        raise InputError(f"{path}{place} is not valid YAML: {problem}.") from error
    assert isinstance(settings, DictConfig)
    return settings


def uninterpolated(text: str) -> str:
    """Hydra would read ${...} as the value of another key."""
    return re.sub(r"(\\*)(\$\{)", r"\1\1\\\2", text)


class _Checker:
    def __init__(self, path: Path, text: str) -> None:
        self.path, self.text, self.seen = path, text, set[int]()

    def require(self, condition: object, node: yaml.Node, problem: str) -> None:
        require(condition, f"{self.path}, line {node.start_mark.line + 1}: {problem}")

    def visit(self, node: yaml.Node, keys: tuple[str, ...]) -> None:
        if id(node) in self.seen:  # an alias
            return
        self.seen.add(id(node))
        if isinstance(node, yaml.MappingNode):
            self.mapping(node, keys)
        elif isinstance(node, yaml.SequenceNode):
            written = self.text[node.start_mark.index : node.end_mark.index]
            self.require(
                not (_PAIRS.fullmatch(written) and len(re.findall(r"\d,\d", written)) > 1),
                node,
                f"each comma in {written} starts a value. Write 0.5 and 1000, not 0,5 or 1,000.",
            )
            for item in node.value:
                self.visit(item, keys)
        else:
            if keys[-1] == "tex":
                self.require(
                    node.style != '"' or not re.search(r"[\x00-\x1f\x85]", node.value),
                    node,
                    r"in double quotes, YAML reads \b, \r and \t as special. Use single quotes.",
                )
                node.value = uninterpolated(node.value)
            if node.style is None:
                self.scalar(node, keys)

    def mapping(self, node: yaml.MappingNode, keys: tuple[str, ...]) -> None:
        names = set()
        for key, value in node.value:
            self.require(isinstance(key, yaml.ScalarNode), key, "a list cannot be a key.")
            name = key.value
            self.require(name not in names, key, f"there is a duplicate key {name}.")
            names.add(name)
            if value.tag == f"{_TAG}null" and not value.value:
                remedy = "Write {} for a method's defaults, or null to leave it out."
                if ":" in name:
                    remedy = "Put a space after the colon."
                elif re.match(r"[-+.\d]", name):
                    remedy = (
                        "Put several values in brackets, as in T: [50, 200], and write 0.5 for 0,5."
                    )
                lacks_colon = ":" not in self.text[key.end_mark.index : value.end_mark.index + 1]
                needs_value = keys in (("methods",), ("grid",)) or (node.flow_style and lacks_colon)
                self.require(not needs_value, key, f"'{name}' has no value. {remedy}")
                value.value = "null"
            if key.tag != f"{_TAG}merge":  # a method may be called no, or 0.10
                _as_text(key)
            self.visit(value, (*keys, name))

    def scalar(self, node: yaml.ScalarNode, keys: tuple[str, ...]) -> None:
        kind, value = node.tag.removeprefix(_TAG), node.value
        if _TEXTS.fullmatch("\n".join(keys)) and kind != "null":
            _as_text(node)
        elif kind in ("int", "float"):
            self.require(
                ":" not in value,
                node,
                f"YAML reads {value} as minutes and seconds. For a range write "
                "{start: 20, stop: 50, count: 4}.",
            )
            if re.fullmatch(r"[-+]?0[\d_]+", value):
                after_comma = re.fullmatch(r"\d,", self.text[: node.start_mark.index][-2:])
                self.require(
                    abs(int(value.replace("_", ""))) < 8 and not after_comma,
                    node,
                    f"YAML misreads {value}. Write numbers without leading zeros or commas.",
                )
        elif re.fullmatch(r"[-+]\.\d+", value):  # YAML would take it for text
            node.tag, node.value = f"{_TAG}float", value.replace(".", "0.")


def _as_text(node: yaml.ScalarNode) -> None:
    node.tag, node.style = f"{_TAG}str", '"'
