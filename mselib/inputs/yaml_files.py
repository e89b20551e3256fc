"""Parameter and sweep files."""

import re
from pathlib import Path
from typing import Any

import yaml

from mselib.errors import InputError
from mselib.inputs.text import decode


class _Loader(yaml.SafeLoader):
    """YAML 1.2's numbers, since 1.1 reads 1e-3 as text, 010 as eight and 1:30 as ninety. No repeated keys."""

    yaml_implicit_resolvers = {
        first: [
            (tag, pattern) for tag, pattern in resolvers if not tag.endswith((":int", ":float", ":timestamp"))
        ]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"'{key.value}' is given twice", problem_mark=key.start_mark
                )
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)

    def construct_sequence(self, node: yaml.SequenceNode, deep: bool = False) -> list[Any]:
        for before, after in zip(node.value, node.value[1:], strict=False):
            touching = after.start_mark.index == before.end_mark.index + 1
            if touching and before.value in ("0", "-0") and str(after.value).isdigit():
                problem = (
                    f"is 0,{after.value} one number or two? Write a decimal point, or a space after the comma"
                )
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=before.start_mark)
        return super().construct_sequence(node, deep)


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:int", re.compile(r"^[-+]?\d+(_\d{3})*$"), list("-+0123456789")
)
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"), list("-+.0123456789")
)
_Loader.add_constructor("tag:yaml.org,2002:int", lambda loader, node: int(node.value))


def parse_yaml(text: str, source: str) -> Any:
    """`source` names the text in an error."""
    try:
        return yaml.load(text.replace("\N{NO-BREAK SPACE}", " "), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        cause = "a tab: use spaces" if "'\\t'" in str(error.problem) else error.problem
        raise InputError(f"{source}{line}: {cause}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{source}: not YAML ({str(error).splitlines()[0]})") from None


def read_yaml(path: Path) -> dict[str, Any]:
    """A file of `name: value` lines."""
    content = parse_yaml(decode(path), str(path))
    if not isinstance(content, dict | None):
        raise InputError(f"{path}: expected lines of the form 'name: value'")
    return content or {}
