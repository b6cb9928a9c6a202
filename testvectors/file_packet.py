"""Print the frames that blocks/transfer's TestPacketFormat expects.

It is written from docs/file-transfer.md and the definition of the random
streams in internal/dsp/rng, and shares no code with either block.
"""

import hashlib
import struct
import zlib

MASK = 2**64 - 1


def word(key: int, index: int) -> int:
    """Return one output of SplitMix64 seeded with key."""
    z = (key + (index + 1) * 0x9E3779B97F4A7C15) & MASK
    z = ((z ^ z >> 30) * 0xBF58476D1CE4E5B9) & MASK
    z = ((z ^ z >> 27) * 0x94D049BB133111EB) & MASK
    return z ^ z >> 31


def fnv1a(text: bytes) -> int:
    value = 0xCBF29CE484222325
    for byte in text:
        value = ((value ^ byte) * 0x100000001B3) & MASK
    return value


CANTOR_BASIS = [
    0x0001, 0xACCA, 0x3C0E, 0x163E, 0xC582, 0xED2E, 0x914C, 0x4012,
    0x6C98, 0x10D8, 0x6A72, 0xB900, 0xFDB8, 0xFB34, 0xFF38, 0x991E,
]  # fmt: skip
ELEMENTS = [0]
for basis in CANTOR_BASIS:
    ELEMENTS += [element ^ basis for element in ELEMENTS]


def times(a: int, b: int) -> int:
    """Multiply in GF(2^16)."""
    product = 0
    for bit in reversed(range(16)):
        product = product << 1 ^ (0x1002D if product >> 15 else 0) ^ (a if b >> bit & 1 else 0)
    return product


def inverse(a: int) -> int:
    """Return a to the power 2^16 - 2."""
    result = 1
    for _ in range(15):
        a = times(a, a)
        result = times(result, a)
    return result


def parity(packets: list[bytes], j: int) -> bytes:
    """Return parity packet j of one group, by Lagrange's interpolation."""
    m = 1 << (3 * len(packets) - 1).bit_length()
    sums = [0] * (len(packets[0]) // 2)
    for i, packet in enumerate(packets):
        weight = 1
        for other in set(range(m)) - {i}:
            at = ELEMENTS[m + other]
            weight = times(weight, times(ELEMENTS[j] ^ at, inverse(ELEMENTS[m + i] ^ at)))
        for s, (number,) in enumerate(struct.iter_unpack(">H", packet)):
            sums[s] ^= times(weight, ELEMENTS[number])
    return b"".join(struct.pack(">H", ELEMENTS.index(element)) for element in sums)


def frame(content: bytes, sequence: int, frame_bits: int, version: int) -> bytes:
    """Return a frame of the first cycle of a file of one group, padded to whole bytes."""
    room = frame_bits // 8 - 21
    capacity = room if version == 1 else room // 2 * 2
    packets = [content[at : at + capacity].ljust(capacity, b"\0") for at in range(0, len(content), capacity)]
    data = packets[sequence] if sequence < len(packets) else parity(packets, sequence - len(packets))
    position = sequence * capacity if version == 1 else sequence
    body = struct.pack(">B8sII", version, hashlib.sha256(content).digest(), len(content), position)
    body += data.ljust(room, b"\0")
    packet = body + struct.pack(">I", zlib.crc32(body))
    plain = "".join(f"{byte:08b}" for byte in packet).ljust(frame_bits, "0")
    key = word(word(word(0, 0), sequence), fnv1a(b"file"))
    bits = "".join(str(int(bit) ^ (word(key, i // 64) >> i % 64 & 1)) for i, bit in enumerate(plain))
    return bytes(int(bits[i : i + 8].ljust(8, "0"), 2) for i in range(0, frame_bits, 8))


if __name__ == "__main__":
    print(frame(b"spatial modulation", 1, 251, 1).hex())
    for sequence in 1, 7:
        print(frame(b"spatial modulation", sequence, 251, 2).hex())
    print(hashlib.sha256(frame(bytes(range(251)) * 4, 10, 4000, 2)).hexdigest())
