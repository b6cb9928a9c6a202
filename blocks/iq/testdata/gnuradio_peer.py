"""The GNU Radio end of the ZeroMQ tests, made of stock blocks only.

It takes the samples that smflow sends, doubles them, and sends them back. Each
argument describes one such loop as JSON. It ends when standard input does.
"""

import json
import sys

import pmt
from gnuradio import blocks, gr, zeromq

TIMEOUT_MS = 20
DEFAULT_HWM = -1


def every_kind_of_value() -> pmt.pmt_base:
    """Return a tag value that holds each type that GNU Radio can serialise."""
    kinds = "u8 s8 u16 s16 u32 s32 u64 s64 f32 f64 c32 c64".split()
    vectors = [getattr(pmt, f"init_{kind}vector")(3, [1, 2, 3]) for kind in kinds]
    plain = [True, False, None, "text", 3, 2**40, 0.5, 1j, [1, "a"], {"a": 1, "b": (2,)}]
    pair = pmt.cons(pmt.from_uint64(7), pmt.PMT_NIL)
    return pmt.make_tuple(pair, pmt.make_tuple(*vectors[:6]), pmt.make_tuple(*vectors[6:]), pmt.to_pmt(tuple(plain)))


def add_loop(top: gr.top_block, take: str, give: str, pub: bool, vlen: int, tags: bool, key: str) -> None:
    size = gr.sizeof_gr_complex
    if pub:
        source = zeromq.sub_source(size, vlen, take, TIMEOUT_MS, tags, DEFAULT_HWM, key)
        sink = zeromq.pub_sink(size, vlen, give, TIMEOUT_MS, tags, DEFAULT_HWM, key)
    else:
        source = zeromq.pull_source(size, vlen, take, TIMEOUT_MS, tags)
        sink = zeromq.push_sink(size, vlen, give, TIMEOUT_MS, tags)
    tag = gr.tag_utils.python_to_tag((0, pmt.intern("all"), every_kind_of_value(), pmt.PMT_F))
    tagged_zeros = blocks.vector_source_c([0] * vlen * 1000, True, vlen, [tag])
    add = blocks.add_cc(vlen)
    top.connect(source, blocks.multiply_const_cc(2, vlen), add, sink)
    top.connect(tagged_zeros, (add, 1))


def main() -> None:
    top = gr.top_block()
    for loop in sys.argv[1:]:
        add_loop(top, **json.loads(loop))
    top.start()
    print("running", flush=True)
    sys.stdin.read()
    top.stop()
    top.wait()


if __name__ == "__main__":
    main()
