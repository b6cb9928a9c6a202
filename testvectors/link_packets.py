"""Write the frames of datagrams and of a pipe's pieces that stored/3 holds.

It is written from docs/file-transfer.md, and shares no code with the blocks.
Each line of the files is the bytes of one frame.
"""

import hashlib
import struct
import zlib
from pathlib import Path

from file_packet import fnv1a, word

FRAME_BYTES = 40


def seal(body: bytes, sequence: int) -> str:
    """Pad a packet, add its CRC and whiten it."""
    body = body.ljust(FRAME_BYTES - 4, b"\0")
    plain = "".join(f"{byte:08b}" for byte in body + struct.pack(">I", zlib.crc32(body)))
    key = word(word(word(0, 0), sequence), fnv1a(b"file"))
    bits = "".join(str(int(bit) ^ (word(key, i // 64) >> i % 64 & 1)) for i, bit in enumerate(plain))
    return f"{int(bits, 2):0{2 * FRAME_BYTES}x}\n"


def piece(offset: int, last: bool, data: bytes) -> bytes:
    """Return the only packet of a short piece."""
    content = struct.pack(">Q?", offset, last) + data
    return struct.pack(">B8sII", 0x12, hashlib.sha256(content).digest(), len(content), 0) + content


if __name__ == "__main__":
    text = b"spatial modulation with energy detection"
    datagrams = [
        struct.pack(">BIHH", 0x21, 0, 0, 3) + b"SM" + struct.pack(">H", len(text) + 1) + text[:23],
        struct.pack(">BIHH", 0x21, 1, 23, len(text) + 1) + text[23:],
    ]
    pieces = [piece(0, False, b"spatial "), piece(8, False, b"modu"), piece(12, True, b"lation")]
    for name, bodies in ("datagrams", datagrams), ("pipe", pieces):
        path = Path(__file__).parent / "stored" / "3" / f"{name}.hex"
        path.write_text("".join(seal(body, sequence) for sequence, body in enumerate(bodies)))
