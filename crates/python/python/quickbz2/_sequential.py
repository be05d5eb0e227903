"""Reads a file from its start, with the results of the standard module.

That module decodes one chunk of input in one call, and what it does about damage depends on where
its calls begin and end. We decode whole blocks ahead, so each item's place in the input tells in
which of those calls it would have come.
"""

from collections.abc import Callable

from . import _native
from ._codec import DAMAGED
from ._native import Item
from ._source import Source


class Sequential:
    def __init__(self, source: Source, threads: int) -> None:
        self.decoder = _native.Decoder(threads)
        self._has_met_garbage = False
        # The file ended with a stream. Another may be appended, so the decoder has not been told.
        self.is_at_end = False
        self._stream_end: int | None = None
        self._source = source
        # A byte of the chunk that the standard module would be in.
        self._in_chunk = 0
        self._is_between_streams = False
        # Reading ahead has met the end or an exception, which counts only once the input is needed.
        self._is_stalled = False
        self._failure: Exception | None = None

    def step(self, move: Callable[[int], int]) -> int:
        """Does what one of those calls does, and says how much output that was: none at the end.

        `move` takes what it has room for from the decoder's block. It is told how much it has taken
        so far, and says how much more.
        """
        decoder, done = self.decoder, 0
        # Damage within the first call on a later stream makes that stream trailing garbage.
        begins_stream = False
        while not (self.is_at_end or self._has_met_garbage):
            done += move(done)
            if decoder.unread:
                return done
            if self._is_between_streams:
                self._is_between_streams, begins_stream = False, True
            item = self._peek(may_wait=not done)
            if item == Item.NEED_INPUT:
                self._is_between_streams = self.is_at_end
                return done
            if item == Item.CUT:
                raise EOFError("Compressed file ended before the end-of-stream marker was reached")
            if (position := decoder.input_position) > self._source.chunk_end(self._in_chunk):
                if done:
                    return done
                self._in_chunk, begins_stream = position - 1, False
            if item == Item.DAMAGE and not begins_stream:
                raise OSError(DAMAGED)
            if item in (Item.END, Item.DAMAGE):
                # The output of a stream that turns out to be garbage does not count.
                decoder.position -= done
                self._has_met_garbage = True
                break
            decoder.advance()
            if item == Item.STREAM_END:
                self._stream_end = self._in_chunk = position
                self._is_between_streams = True
                if done:
                    return done
        return 0

    def _peek(self, may_wait: bool) -> Item:
        """The next item. It waits for input only when the input so far holds none."""
        decoder = self.decoder
        while True:
            is_ready = not self._is_stalled and self._source.is_ready()
            item = decoder.peek(is_ready)
            if item != Item.NEED_INPUT:
                return item
            if is_ready:
                decoder.feed(self._read_ahead())
            elif not may_wait:
                return item
            elif failure := self._failure:
                self._failure = None
                raise failure
            elif data := self._source.read():
                self._is_stalled = False
                decoder.feed(data)
            elif self._stream_end == self._source.position:
                self.is_at_end = True
                return item
            else:
                return decoder.peek(None)

    def _read_ahead(self) -> bytes:
        try:
            data = self._source.read()
        except Exception as failure:  # noqa: BLE001 - raised when its turn comes
            data, self._failure = b"", failure
        self._is_stalled = not data
        return data
