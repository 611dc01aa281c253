"""The one place where users' YAML files are read."""

from pathlib import Path
from typing import Any

import yaml

from stawdn.errors import InputError
from stawdn.files.text import read_text


class _TextLoader(yaml.BaseLoader):
    """Keeps scalars as text, since YAML would read the id 010 as 8 and the time 7:00 as 420."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                problem = f"'{key.value}' is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def read_yaml(path: Path, loader: Any = _TextLoader) -> dict[str, Any]:
    """The mapping in a YAML file."""
    try:
        content = yaml.load(read_text(path).content.rstrip("\0\x1a"), loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}: not valid YAML: {error.problem}.") from None
    except yaml.YAMLError:
        raise InputError(f"{path} is not a YAML text file.") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} should hold 'key: value' lines.")
    return content
