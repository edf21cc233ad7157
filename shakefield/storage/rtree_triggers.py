"""The triggers that maintain a GeoPackage layer's spatial index.

Version 1.4 of the standard renamed and split some of them, and a file is valid only with those of its own
version. A layer that is copied to another file therefore needs new triggers.
"""

from __future__ import annotations

_VERSION_1_4 = 10400  # as in the file's user_version

_ID_UNCHANGED = "OLD.{id} = NEW.{id}"
_ID_CHANGED = "OLD.{id} != NEW.{id}"
_NEW_HAS_GEOMETRY = "(NEW.{shape} NOTNULL AND NOT ST_IsEmpty(NEW.{shape}))"
_NEW_IS_EMPTY = "(NEW.{shape} ISNULL OR ST_IsEmpty(NEW.{shape}))"
_OLD_HAS_GEOMETRY = _NEW_HAS_GEOMETRY.replace("NEW", "OLD")
_OLD_IS_EMPTY = _NEW_IS_EMPTY.replace("NEW", "OLD")

_NEW_BOUNDS = "ST_MinX(NEW.{shape}), ST_MaxX(NEW.{shape}), ST_MinY(NEW.{shape}), ST_MaxY(NEW.{shape})"
_INSERT_ENTRY = " ".join(["INSERT INTO {index} VALUES (NEW.{id},", _NEW_BOUNDS, ");"])
_UPSERT_ENTRY = _INSERT_ENTRY.replace("INSERT", "INSERT OR REPLACE")
_UPDATE_ENTRY = " ".join(["UPDATE {index} SET (minx, maxx, miny, maxy) = (", _NEW_BOUNDS, ") WHERE id = NEW.{id};"])
_DELETE_OLD_ENTRY = "DELETE FROM {index} WHERE id = OLD.{id};"
_DELETE_BOTH_ENTRIES = "DELETE FROM {index} WHERE id IN (OLD.{id}, NEW.{id});"

# (event, conditions, action), by the suffix of the trigger's name.
_COMMON_TRIGGERS = {
    "insert": ("INSERT", [_NEW_HAS_GEOMETRY], _UPSERT_ENTRY),
    "update2": ("UPDATE OF {shape}", [_ID_UNCHANGED, _NEW_IS_EMPTY], _DELETE_OLD_ENTRY),
    "update4": ("UPDATE", [_ID_CHANGED, _NEW_IS_EMPTY], _DELETE_BOTH_ENTRIES),
    "delete": ("DELETE", ["OLD.{shape} NOTNULL"], _DELETE_OLD_ENTRY),
}
_TRIGGERS_BEFORE_1_4 = {
    "update1": ("UPDATE OF {shape}", [_ID_UNCHANGED, _NEW_HAS_GEOMETRY], _UPSERT_ENTRY),
    "update3": ("UPDATE", [_ID_CHANGED, _NEW_HAS_GEOMETRY], _DELETE_OLD_ENTRY + _UPSERT_ENTRY),
}
_TRIGGERS_FROM_1_4 = {
    "update5": ("UPDATE", [_ID_CHANGED, _NEW_HAS_GEOMETRY], _DELETE_OLD_ENTRY + _UPSERT_ENTRY),
    "update6": ("UPDATE OF {shape}", [_ID_UNCHANGED, _NEW_HAS_GEOMETRY, _OLD_HAS_GEOMETRY], _UPDATE_ENTRY),
    "update7": ("UPDATE OF {shape}", [_ID_UNCHANGED, _NEW_HAS_GEOMETRY, _OLD_IS_EMPTY], _INSERT_ENTRY),
}


def build_trigger_templates(version: int) -> dict[str, str]:
    """Return each trigger's SQL for the GeoPackage `version`, by the suffix of its name.

    The format fields name, layer, index, id and shape take quoted identifiers.
    """
    triggers = {**_COMMON_TRIGGERS, **(_TRIGGERS_FROM_1_4 if version >= _VERSION_1_4 else _TRIGGERS_BEFORE_1_4)}
    templates = {}
    for suffix, (event, conditions, action) in triggers.items():
        condition = " AND ".join(conditions)
        templates[suffix] = (
            f"CREATE TRIGGER main.{{name}} AFTER {event} ON {{layer}} WHEN {condition} BEGIN {action} END"
        )
    return templates
