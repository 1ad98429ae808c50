import pytest

from mcstudy._plugins.registry import forget, plugin_classes


@pytest.fixture(autouse=True)
def _no_plugins_left():
    before = plugin_classes()
    yield
    forget(plugin_classes() - before)
