"""XML parsing with defusedxml, into a tree whose tags have no namespace."""

from __future__ import annotations

from dataclasses import dataclass
from xml.etree import ElementTree  # nosec B405  # for its types; defusedxml does the parsing

from ...errors import InputError


@dataclass(slots=True)
class Element:
    """A view of an XML element that ignores namespaces, which differ between the versions of a format."""

    node: ElementTree.Element

    @property
    def tag(self) -> str:
        """The tag, without its namespace."""
        return self.node.tag

    @property
    def attributes(self) -> dict[str, str]:
        """The attributes by name."""
        return self.node.attrib

    @property
    def children(self) -> list[Element]:
        """The child elements."""
        return list(map(Element, self.node))

    @property
    def text(self) -> str:
        """The text outside the child elements, stripped."""
        return "".join([self.node.text or "", *(child.tail or "" for child in self.node)]).strip()

    def find_all(self, *tags: str) -> list[Element]:
        """Return the descendants that have any of `tags`, in document order."""
        return [Element(node) for node in self.node.iter() if node.tag in tags and node is not self.node]

    def find(self, tag: str) -> Element:
        """Return the first descendant with `tag`, or raise InputError."""
        node = self.node.find(f".//{tag}")
        if node is None:
            raise InputError("<{parent}> has no <{child}> element. Add it.", parent=self.tag, child=tag)
        return Element(node)


def strip_namespace(name: str) -> str:
    """Return the local part of an element or attribute `name`, such as ``row`` for ``{uri}row``."""
    return name.rpartition("}")[2]


def parse_xml(text: str | bytes) -> Element:
    """Return the root element of `text`. Entity declarations are rejected."""
    from defusedxml import EntitiesForbidden
    from defusedxml.ElementTree import fromstring

    try:
        root = fromstring(text)
    except EntitiesForbidden as error:
        raise InputError(
            "The XML declares an entity ({name}), which is unsafe to expand. Remove its DOCTYPE.", name=error.name
        ) from None
    except ElementTree.ParseError as error:
        raise InputError("The XML is not well formed: {error}. Mend that line.", error=error) from None
    for node in root.iter():
        node.tag = strip_namespace(node.tag)
    return Element(root)
