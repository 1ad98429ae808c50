"""Configs as plain data that remembers where each value came from."""

from mcstudy._document.document import Document, parse_value, read_document
from mcstudy._document.places import Place

__all__ = ["Document", "Place", "parse_value", "read_document"]
