"""The size of the frames in an AV1 stream, which an AVIF's container need not tell truly."""

_SEQUENCE_HEADER = 1


class Bits:
    """Reads numbers from bytes, the high bit first."""

    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def __call__(self, count: int) -> int:
        first, self._at = self._at // 8, self._at + count
        if self._at > 8 * len(self._data):
            raise ValueError("it is truncated or damaged")
        return int.from_bytes(self._data[first : -(-self._at // 8)]) >> -self._at % 8 & 2**count - 1


def largest_frame(stream: bytes) -> tuple[int, int] | None:
    """(height, width), if the sequence header is among the stream's first bytes."""
    take = Bits(stream)
    try:
        while True:
            _, kind, extended, sized, _ = (take(count) for count in (1, 4, 1, 1, 1))
            take(8 * extended)
            length = shift = 0
            while sized:
                sized = take(1)
                length, shift = length | take(7) << shift, shift + 7
            if kind == _SEQUENCE_HEADER:
                break
            take(8 * length)
        take(4)  # The profile, and whether it is a still picture.
        if take(1):  # The short form has only a level.
            take(5)
        else:
            _skip_operating_points(take)
        width_bits, height_bits = take(4) + 1, take(4) + 1
        width = take(width_bits) + 1
        return take(height_bits) + 1, width
    except ValueError:
        return None


def _skip_operating_points(take: Bits) -> None:
    delay_bits = 0
    if take(1):  # Timing.
        take(64)
        if take(1):  # Even intervals, in a code of variable length.
            zeros = 0
            while not take(1):
                zeros += 1
            take(zeros)
        if take(1):  # A model of the decoder.
            delay_bits = take(5) + 1
            take(42)
    display_delays = take(1)
    for _ in range(take(5) + 1):
        take(12)
        if take(5) > 7:  # High levels have a tier.
            take(1)
        if delay_bits and take(1):
            take(2 * delay_bits + 1)
        if display_delays and take(1):
            take(4)
