"""The reasons for a session-level Reject, in the standard's words."""

from typing import Final, NamedTuple

from mmbot.words import Phrase


class Fault(NamedTuple):
    code: int  # SessionRejectReason (373)
    text: str
    tag: int | None = None
    ends_session: bool = False
    advice: str = ""

    @property
    def said(self) -> str:
        if self.tag is None:
            return self.text
        return Phrase("session.at_tag", text=self.text, tag=self.tag)

    def at(self, tag: int) -> "Fault":
        return self._replace(tag=tag)


INVALID_TAG: Final = Fault(0, "Invalid tag number")
MISSING: Final = Fault(1, "Required tag missing")
NOT_FOR_THIS_TYPE: Final = Fault(2, "Tag not defined for this message type")
EMPTY: Final = Fault(4, "Tag specified without a value")
OUT_OF_RANGE: Final = Fault(5, "Value is incorrect (out of range) for this tag")
WRONG_FORMAT: Final = Fault(6, "Incorrect data format for value")
INVALID_TYPE: Final = Fault(11, "Invalid MsgType")
REPEATED: Final = Fault(13, "Tag appears more than once")
OUT_OF_ORDER: Final = Fault(14, "Tag specified out of required order")
GROUP_OUT_OF_ORDER: Final = Fault(15, "Repeating group fields out of order")
WRONG_COUNT: Final = Fault(16, "Incorrect NumInGroup count for repeating group")
