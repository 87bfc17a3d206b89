"""XML without entities or network access. Tags lose their namespace, which changes with every version."""

import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from fmc_lib.files._source import Source

MOST_XML_BYTES = 2**28
_DECLARATION = re.compile(r"<\?xml[^>]*\?>")


def xml_text(source: Source) -> str:
    """Without its declaration, which an editor that changes the encoding leaves as it was."""
    declaration = _DECLARATION.match(source.beginning())
    declared = declaration and re.search(r"encoding=[\"']([\w.-]+)", declaration[0])
    text = source.text(declared[1] if declared else None)
    return _DECLARATION.sub("", text, count=1) if declaration else text


def read_xml(source: Source) -> Element:
    if len(source.content) > MOST_XML_BYTES:
        raise source.fault(f"it is larger than the limit of {MOST_XML_BYTES // 2**20} MiB for XML")
    try:
        root: Element = fromstring(xml_text(source), forbid_dtd=True)
    except DefusedXmlException:
        raise source.fault("XML with a DOCTYPE or entities is refused") from None
    except ParseError as error:
        raise source.fault(f"not valid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def value(element: Element, *path: str) -> str | None:
    """The text of a descendant, or its `v` attribute, as the older ENTSO-E documents have it."""
    for tag in path:
        child = next((child for child in element if child.tag == tag), None)
        if child is None:
            return None
        element = child
    return (element.get("v") or element.text or "").strip() or None
