"""A Griffe extension that keeps what is marked "Internal" out of the API reference."""

import re
from typing import Any

import griffe

# An entry of the section "Attributes", with its continuation lines.
INTERNAL_ATTRIBUTE = re.compile(r"^    (\w+): Internal:.*\n?(?:        .*\n?)*", re.MULTILINE)
DOCTEST = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)


class PublicMembers(griffe.Extension):
    """Remove internal members, and show a docstring's examples as code."""

    def on_class(self, *, cls: griffe.Class, **_: Any) -> None:
        for name, member in list(cls.members.items()):
            if not member.is_alias and member.docstring and "Internal" in member.docstring.value:
                cls.del_member(name)
        if cls.docstring:
            for name in INTERNAL_ATTRIBUTE.findall(cls.docstring.value):
                cls.members.pop(name, None)
            cls.docstring.value = INTERNAL_ATTRIBUTE.sub("", cls.docstring.value)

    def on_object(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = DOCTEST.sub(r"```pycon\n\g<0>\n```", obj.docstring.value)
