"""The recipe reference, written from the schema. `make docs` runs this."""

import json
from collections.abc import Iterator
from typing import Any

from geodb.maps.recipe.schema import Recipe

INTRODUCTION = """\
# Recipe reference

Generated from the schema by `make docs`. [Making maps](../guide/maps.md) is the guide.
A layer is named as `"NAME"`, or as `"NAME:PART"` for one band or attribute.
"""
TYPES = {
    "string": "text",
    "integer": "whole number",
    "boolean": "true or false",
    "object": "values by column",
}

Schema = dict[str, Any]


def reference() -> str:
    schema = Recipe.model_json_schema()
    return "\n".join([INTRODUCTION, *_sections(schema, "", schema["$defs"], set())])


def _sections(section: Schema, path: str, known: Schema, seen: set[str]) -> Iterator[str]:
    kind = section["properties"].get("kind", {}).get("const")
    heading = f"`[{path}]`" if path else "Top level"
    yield f"## {heading}" + (f' with `kind = "{kind}"`' if kind else "")
    if about := section.get("description"):
        yield f"\n{about}"
    yield "\n| Key | Takes | Default | Meaning |\n|---|---|---|---|"
    nested = []
    for key, field in section["properties"].items():
        inner = list(_references(field))
        nested += [(f"{path}.{key}".lstrip("."), name) for name in inner]
        if key == "kind":
            continue
        default = "required" if key in section.get("required", ()) else _default(field)
        meaning = " ".join(field.get("description", "").split())
        yield f"| `{key}` | {_takes(field)} | {'' if inner else default} | {meaning} |"
    yield ""
    for inner_path, name in nested:
        if name not in seen:
            seen.add(name)
            yield from _sections(known[name], inner_path, known, seen)


def _references(field: Schema) -> Iterator[str]:
    if "$ref" in field:
        yield field["$ref"].rpartition("/")[2]
    for inner in _choices(field) + ([field["items"]] if "items" in field else []):
        yield from _references(inner)


def _choices(field: Schema) -> list[Schema]:
    return [
        c for c in (*field.get("anyOf", ()), *field.get("oneOf", ())) if c.get("type") != "null"
    ]


def _takes(field: Schema) -> str:
    if choices := _choices(field):
        return " or ".join(dict.fromkeys(map(_takes, choices)))
    if "enum" in field or "const" in field:
        return ", ".join(f"`{value}`" for value in field.get("enum", [field.get("const")]))
    if "$ref" in field:
        return "a table"
    if field["type"] == "array":
        items = field.get("items")
        return f"a list, each {_takes(items)}" if items else f"{len(field['prefixItems'])} numbers"
    return str(field.get("format") or TYPES.get(field["type"], field["type"]))


def _default(field: Schema) -> str:
    return "" if field.get("default") in (None, [], "") else f"`{json.dumps(field['default'])}`"


if __name__ == "__main__":
    print(reference(), end="")
