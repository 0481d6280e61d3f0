"""One connection, from its first byte: frames in, and a Conversation once it has logged on."""

from collections.abc import Callable, Mapping
from typing import Final

import structlog

from gateway.accounts import Profile
from gateway.session.conversation import Conversation
from gateway.session.outbox import Outbox
from gateway.session.pillar import PillarConversation
from gateway.session.session import Session
from gateway.session.standard import StandardConversation
from gateway.wire.fields import is_count, split
from gateway.wire.framing import BEGIN_STRING, FrameReader, GarbledError
from gateway.wire.timestamps import WallClock

LOGON_SECONDS: Final = 10.0
SLICE: Final = 256
"""Frames handled in one go, before other connections get their turn."""

_CONVERSATIONS: Final[dict[Profile, Callable[[Session, Outbox], Conversation]]] = {
    Profile.STANDARD: StandardConversation,
    Profile.PILLAR: PillarConversation,
}

log = structlog.get_logger()


class Link:
    def __init__(
        self,
        sessions: Mapping[str, Session],
        conversations: dict[str, Conversation],
        wall: WallClock,
        outbox: Outbox,
    ) -> None:
        self.outbox = outbox
        self.comp_id = ""
        """Known once the first frame names a configured session."""
        self.on_frame: Callable[[str], None] | None = None
        self._sessions = sessions
        self._conversations = conversations
        self._wall = wall
        self._reader = FrameReader()
        self._conversation: Conversation | None = None
        self._logon_deadline = wall.monotonic + LOGON_SECONDS
        self._garbled = False

    def feed(self, data: bytes) -> None:
        if not self.outbox.closing:
            self._reader.feed(data)

    def work(self) -> bool:
        """Handles a slice of what has arrived. True if there may be more."""
        outbox, conversation = self.outbox, self._conversation
        if conversation is not None:
            conversation.session.touch()
            if outbox.replay is not None:
                conversation.hear()  # a firm that reads its resend is alive
        for _ in range(SLICE):
            if outbox.closing or outbox.replay is not None:
                return not outbox.closing
            if conversation is not None:
                if conversation.session.turn_is_over:
                    conversation.session.turn_is_over = False
                    return True
                if conversation.held and conversation.resume():
                    continue
            try:
                text = self._reader.read()
            except GarbledError as error:
                # A few bytes can claim a whole body to be summed, so each ends the slice.
                self._skip(error)
                return not outbox.closing
            if text is None:
                return False
            if conversation is None:
                conversation = self._conversation = self._greet(text)
            else:
                if self.on_frame is not None:
                    self.on_frame(text)
                conversation.receive(conversation.session.parser.parse(text))
        return True

    def deadline(self) -> float:
        return self._logon_deadline if self._conversation is None else self._conversation.deadline()

    def tick(self) -> None:
        if self.outbox.closing:
            return
        if self._conversation is not None:
            self._conversation.tick()
        elif self._wall.monotonic >= self._logon_deadline:
            self._drop(f"no Logon within {LOGON_SECONDS:.0f} seconds")

    def lost(self, why: str) -> None:
        if self._conversation is not None:
            self._conversation.end(why)
        self.outbox.close()

    def _greet(self, text: str) -> Conversation | None:
        """A peer that we cannot place gets no answer, as the FIX specification asks."""
        header = dict(reversed(split(text)))
        session = self._sessions.get(header.get("49", ""))
        if header["8"] != BEGIN_STRING:
            self._drop(f"BeginString (8) is not {BEGIN_STRING}")
        elif header["35"] != "A" or not is_count(header.get("34", "")):
            self._drop("the first message is not a Logon with a MsgSeqNum")
        elif session is None:
            self._drop(f"no session has the SenderCompID {header.get('49', '')[:32]!r}")
        elif header.get("56") != session.mic:
            self._drop(f"TargetCompID (56) is not {session.mic}")
        else:
            return self._log_on(session, text, int(header["34"]))
        return None

    def _log_on(self, session: Session, text: str, seq: int) -> Conversation | None:
        comp_id = self.comp_id = session.account.comp_id
        if self.on_frame is not None:
            self.on_frame(text)
        rival = None if session.outbox is None else self._conversations[comp_id]
        conversation = _CONVERSATIONS[session.account.profile](session, self.outbox)
        if not conversation.log_on(session.parser.parse(text), seq, rival):
            self.outbox.close()
            return None
        self._conversations[comp_id] = conversation
        return conversation

    def _skip(self, error: GarbledError) -> None:
        """A garbled frame is ignored. The gap that it leaves brings a resend."""
        if self._conversation is None:
            self._drop(f"the first message is garbled: {error}")
        elif not self._garbled:
            self._garbled = True
            log.warning("ignoring garbled frames", session=self.comp_id, first=str(error))

    def _drop(self, why: str) -> None:
        log.warning("dropped a connection", why=why)
        self.outbox.close()
