"""Users' text stays text in a chat, where a symbol could otherwise be a link, a heading or a call to everyone."""

import re

from fin_monitor.scan.digest import Message

# These render Markdown in what apprise sends them as plain text.
RENDERING = frozenset({"Discord", "Guilded", "Mattermost", "Revolt", "Zulip"})
# These take the text as data, or show it as it is.
LITERAL = frozenset({"E-Mail", "JSON", "XML", "Form"})

_CALL = re.compile(r"(?<!\w)@(?=\S)|@(?=everyone|here|all|channel)|<(?=[!@#])")
_MARKDOWN = re.compile(r"[\\*_~|`\[\]<>]|(?<!\S)#(?!\d)|(?<=:)(?=[a-z_]+:)")


def as_text(message: Message, *, is_rendered: bool) -> Message:
    """A space of no width, which a reader does not see, parts a call from its name."""

    def inert(text: str) -> str:
        text = _CALL.sub("\\g<0>\N{ZERO WIDTH SPACE}", text)
        return (
            _MARKDOWN.sub(lambda found: f"\\{found[0]}" if found[0] else "\N{ZERO WIDTH SPACE}", text)
            if is_rendered
            else text
        )

    return Message(inert(message.title), inert(message.body))
