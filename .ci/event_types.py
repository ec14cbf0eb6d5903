"""Write the events' JSON Schema, and the TypeScript types that follow from it: `make schema`."""

import json
from pathlib import Path
from typing import Any

from eegaffect.events import event_schema

ROOT = Path(__file__).parents[1]
SCHEMA = ROOT / "docs/events.schema.json"
TYPES = ROOT / "service/eegaffect/api/client/events.d.ts"

_PLAIN = {"integer": "number", **{name: name for name in ("number", "string", "boolean", "null")}}


def _type(schema: dict[str, Any]) -> str:
    match schema:
        case {"$ref": path}:
            return str(path).rpartition("/")[2]
        case {"const": value}:
            return json.dumps(value)
        case {"enum": values}:
            return " | ".join(map(json.dumps, values))
        case {"anyOf": options} | {"oneOf": options}:
            return " | ".join(map(_type, options))
        case {"items": item, "minItems": least, "maxItems": most} if least == most:
            return f"[{', '.join([_type(item)] * most)}]"
        case {"items": item}:
            return f"Array<{_type(item)}>"
        case {"additionalProperties": value, "propertyNames": key}:
            return f"Partial<Record<{_type(key)}, {_type(value)}>>"
        case {"additionalProperties": value}:
            return f"Record<string, {_type(value)}>"
    return _PLAIN[schema["type"]]


def _comment(schema: dict[str, Any], indent: str = "") -> list[str]:
    text = " ".join(schema.get("description", "").split())
    return [f"{indent}/** {text} */"] if text else []


def typescript(schema: dict[str, Any]) -> str:
    lines = ["// Generated from the events' JSON Schema by `make schema`. Do not edit.", ""]
    lines += [f"export type FeedEvent = {_type(schema)};"]
    for name, definition in schema["$defs"].items():
        lines += ["", *_comment(definition), f"export interface {name} {{"]
        for key, field in definition["properties"].items():
            optional = "" if key in definition.get("required", ()) else "?"
            lines += [*_comment(field, "  "), f"  {key}{optional}: {_type(field)};"]
        lines += ["}"]
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    schema = event_schema()
    SCHEMA.write_bytes(f"{json.dumps(schema, indent=2, ensure_ascii=False)}\n".encode())
    TYPES.write_bytes(typescript(schema).encode())
