"""XML to a tree without namespaces. No entity is expanded, and no DTD is fetched or applied."""

from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from spikebeat.formats.content import Content
from spikebeat.formats.options import Limits
from spikebeat.formats.text import head, invalid_file, open_text

_NODE_BYTES = 300  # what an element or an attribute takes in the tree


def is_xml(content: Content) -> bool:
    return head(content).lstrip().startswith("<")


def parse(content: bytes, limits: Limits) -> Element:
    limits.check_unpacked((content.count(b"<") + content.count(b"=")) * _NODE_BYTES)
    builder = TreeBuilder()
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, attributes: builder.start(_local(tag), attributes)
    parser.EndElementHandler = lambda tag: builder.end(_local(tag))
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = _refuse_entity
    parser.specified_attributes = True  # a DTD's default would be copied into every element
    try:
        # As text, because a file that was saved again often declares an encoding that it lost.
        parser.Parse(open_text(content).read().lstrip().rstrip("\0\x1a"), True)
    except expat.ExpatError as error:
        raise invalid_file(f"The XML is malformed: {error}. Export the file again.") from error
    return builder.close()


def text_at(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def attribute_at(element: Element, path: str, name: str) -> str:
    found = element.find(path)
    return "" if found is None else found.get(name, "").strip()


def _local(tag: str) -> str:
    return tag.rpartition(":")[2]


def _refuse_entity(*_: object) -> NoReturn:
    raise invalid_file(
        "The XML declares or uses an entity, and entities are never expanded. "
        "Write their text in place."
    )
