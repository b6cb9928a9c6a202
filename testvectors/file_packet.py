"""Print the frame that blocks/transfer's TestPacketFormat expects.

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


def frame(content: bytes, sequence: int, frame_bits: int) -> bytes:
    """Return a frame of the file's first copy, padded with zeros to whole bytes."""
    capacity = frame_bits // 8 - 21
    offset = sequence * capacity
    body = struct.pack(">B8sII", 1, hashlib.sha256(content).digest(), len(content), offset)
    body += content[offset : offset + capacity].ljust(capacity, b"\0")
    packet = body + struct.pack(">I", zlib.crc32(body))
    plain = "".join(f"{byte:08b}" for byte in packet).ljust(frame_bits, "0")
    key = word(word(word(0, 0), sequence), fnv1a(b"file"))
    bits = "".join(str(int(bit) ^ (word(key, i // 64) >> i % 64 & 1)) for i, bit in enumerate(plain))
    return bytes(int(bits[i : i + 8].ljust(8, "0"), 2) for i in range(0, frame_bits, 8))


if __name__ == "__main__":
    print(frame(b"spatial modulation", 1, 251).hex())
