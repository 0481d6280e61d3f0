"""Writes a dialect as a QuickFIX data dictionary."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from gateway.dialects.model import Dialect, Part


def data_dictionary(dialect: Dialect) -> str:
    root = Element("fix", type="FIX", major="4", minor="2", servicepack="0")
    _add_part(SubElement(root, "header"), dialect.header, dialect)
    messages = SubElement(root, "messages")
    for message in dialect.messages.values():
        category = "admin" if message.is_session_level else "app"
        element = SubElement(
            messages, "message", name=message.name, msgtype=message.code, msgcat=category
        )
        _add_part(element, message.body, dialect)
    _add_part(SubElement(root, "trailer"), dialect.trailer, dialect)
    SubElement(root, "components")
    fields = SubElement(root, "fields")
    for tag, field in sorted(dialect.fields.items()):
        element = SubElement(fields, "field", number=str(tag), name=field.name, type=field.type)
        for value, meaning in field.values.items():
            SubElement(element, "value", enum=value, description=meaning or f"VALUE_{value}")
    indent(root)
    return tostring(root, encoding="unicode") + "\n"


def _add_part(parent: Element, part: Part, dialect: Dialect) -> None:
    for tag in part.tags:
        required = "Y" if tag in part.required else "N"
        kind = "group" if tag in part.groups else "field"
        element = SubElement(parent, kind, name=dialect.fields[tag].name, required=required)
        for member in part.groups.get(tag, ()):
            SubElement(element, "field", name=dialect.fields[member].name, required=required)
