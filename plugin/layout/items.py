"""Layout items that record their generated state, so that a later run can detect and preserve the user's edits."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

import qgis.core as core
from qgis.PyQt.QtCore import QRectF

from ...shakefield.cartography.page_layout import PageLayout, PageRect

_CREATED_ITEMS_PROPERTY = "shakefield/items"  # on a layout: the ids of the items that runs have created
_PropertyOwner = Any  # a layout or one of its items


def is_unmodified(owner: _PropertyOwner, key: str, current_value: object) -> bool:
    """Return True if `current_value` equals the value recorded on `owner` under `key`, or none is recorded."""
    recorded_json = owner.customProperty(f"shakefield/{key}")
    return not recorded_json or recorded_json == json.dumps(current_value)


def record_state(owner: _PropertyOwner, key: str, value: object) -> None:
    """Store `value` as JSON in a custom property of `owner`."""
    owner.setCustomProperty(f"shakefield/{key}", json.dumps(value))


def get_item_rect(item: core.QgsLayoutItem) -> PageRect:
    """Return the position and size of `item` in mm."""
    position, size = item.pos(), item.rect()
    return PageRect(*(round(length, 1) for length in (position.x(), position.y(), size.width(), size.height())))


def set_item_rect(item: core.QgsLayoutItem, rect: PageRect, is_auto_sized: bool = False) -> None:
    """Move `item` to `rect`, unless the user has moved or resized it. If `is_auto_sized`, compare only positions."""
    compared_slice = slice(2 if is_auto_sized else 4)
    if is_unmodified(item, "box", get_item_rect(item)[compared_slice]):
        item.attemptSetSceneRect(QRectF(*rect))
        record_state(item, "box", get_item_rect(item)[compared_slice])


def set_item_visibility(item: core.QgsLayoutItem, is_needed: bool) -> None:
    """Set the visibility of `item` if `is_needed` differs from the last run's. Otherwise keep the user's setting."""
    if item.customProperty("shakefield/needed") != json.dumps(is_needed):
        item.setVisibility(is_needed)
        record_state(item, "needed", is_needed)


def set_page_size(layout: core.QgsPrintLayout, page_layout: PageLayout) -> None:
    """Apply the page size of `page_layout`, unless the user has changed the size."""
    if not layout.pageCollection().pageCount():
        return
    page = layout.pageCollection().page(0)
    if is_unmodified(layout, "paper", get_item_rect(page)[2:]):
        page.setPageSize(core.QgsLayoutSize(page_layout.width, page_layout.height))
        record_state(layout, "paper", get_item_rect(page)[2:])


def find_item(layout: core.QgsPrintLayout, item_id: str, item_class: type[core.QgsLayoutItem]) -> Any:
    """Return the item of `item_class` with `item_id`, or None."""
    return next((item for item in layout.items() if isinstance(item, item_class) and item.id() == item_id), None)


def get_or_create_item(
    layout: core.QgsPrintLayout,
    item_id: str,
    item_class: type[core.QgsLayoutItem],
    factory: Callable[..., Any] | None = None,
) -> Any:
    """Return the item `item_id`, created on first use by `factory` or `item_class`, or None if the user deleted it."""
    item = find_item(layout, item_id, item_class)
    created_ids = json.loads(layout.customProperty(_CREATED_ITEMS_PROPERTY, "[]"))
    if item_id in created_ids:
        return item
    layout.setCustomProperty(_CREATED_ITEMS_PROPERTY, json.dumps([*created_ids, item_id]))
    if item is None:  # an earlier release may have created it without recording its id
        item = (factory or item_class)(layout)
        item.setId(item_id)
        if item.scene() is None:
            layout.addLayoutItem(item)
    return item
