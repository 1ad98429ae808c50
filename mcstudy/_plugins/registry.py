"""Plugins among the built-in components, in the user's process and on workers."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from pydantic import BaseModel

from mcstudy._core.component import registered
from mcstudy._errors import InputError
from mcstudy._plugins.components import PluginComponent, component_class
from mcstudy._plugins.parcel import Parcel, unpack
from mcstudy._plugins.plugin import Plugin

_KINDS = ("law", "test", "estimator")
_LOCK = threading.RLock()


def register(plugin: Plugin) -> None:
    """It replaces an earlier plugin of that name, as when a notebook's cell is run again."""
    plugin.check_signature()
    known = registered(plugin.kind)
    if not issubclass(known.get(plugin.name, PluginComponent), PluginComponent):
        raise InputError(f"'{plugin.name}' is the name of a built-in {plugin.kind}; give the plugin another")
    known[plugin.name] = component_class(plugin)


def plugin_classes() -> set[type[PluginComponent]]:
    return {
        each for kind in _KINDS for each in registered(kind).values() if issubclass(each, PluginComponent)
    }


def forget(classes: Iterable[type[PluginComponent]]) -> None:
    for each in classes:
        if registered(each.kind).get(each.name) is each:
            del registered(each.kind)[each.name]


def notice_edits() -> None:
    """A helper or a constant that a plugin uses may have been redefined since the last study."""
    for each in plugin_classes():
        each.packed = None


def _plugins_in(value: Any) -> Iterator[PluginComponent]:
    if isinstance(value, PluginComponent):
        yield value
        yield from _plugins_in(value.inner())
    elif isinstance(value, BaseModel | tuple | list):
        for part in vars(value).values() if isinstance(value, BaseModel) else value:
            if not isinstance(part, float):
                yield from _plugins_in(part)


def parcels_of(*components: Any) -> tuple[Parcel, ...]:
    """The plugins in these components, and in those inside them."""
    return tuple(dict.fromkeys(each.parcel() for each in _plugins_in(components)))


@lru_cache(maxsize=128)
def _unpacked(parcel: Parcel) -> type[PluginComponent]:
    return component_class(unpack(parcel), parcel)


@contextmanager
def installed(parcels: Iterable[Parcel]) -> Iterator[None]:
    """Inside, names stand for these plugins. A worker may serve several studies that use one name."""
    with _LOCK:
        classes = list(map(_unpacked, parcels))
        hidden = [earlier for each in classes if (earlier := registered(each.kind).get(each.name))]
        try:
            for each in classes:
                registered(each.kind)[each.name] = each
            yield
        finally:
            forget(classes)
            for each in hidden:
                registered(each.kind)[each.name] = each
