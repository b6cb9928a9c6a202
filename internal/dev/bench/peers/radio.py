"""GNU Radio peers. Each prints its work and the seconds its flowgraph ran.

    radio.py filter BUFFER_ITEMS TAPS_FILE IQ_FILE...
    radio.py chain BUFFER_ITEMS STAGES SAMPLES
"""

import json
import os
import sys
import time

import numpy as np
from gnuradio import blocks, gr
from gnuradio.filter import fir_filter_ccf

COMPLEX: int = gr.sizeof_gr_complex


def filter_chains(taps_file: str, *files: str) -> tuple[list[list[gr.basic_block]], int]:
    """Only the front end of a receiver: matched filter and energy."""
    taps = np.fromfile(taps_file, np.float32).tolist()
    chains = [
        [
            blocks.file_source(COMPLEX, name),
            fir_filter_ccf(12, taps),
            blocks.complex_to_mag_squared(),
            blocks.null_sink(gr.sizeof_float),
        ]
        for name in files
    ]
    return chains, sum(os.path.getsize(name) for name in files) // COMPLEX


def trivial_chain(stages: str, samples: str) -> tuple[list[list[gr.basic_block]], int]:
    chain = [blocks.null_source(COMPLEX), blocks.head(COMPLEX, int(samples))]
    chain += [blocks.multiply_const_cc(0.5) for _ in range(int(stages))]
    return [chain + [blocks.null_sink(COMPLEX)]], int(samples)


def main(kind: str, buffer_items: str, *args: str) -> None:
    chains, items = {"filter": filter_chains, "chain": trivial_chain}[kind](*args)
    top = gr.top_block()
    for chain in chains:
        if int(buffer_items):
            for block in chain[:-1]:
                block.set_min_output_buffer(int(buffer_items))
        top.connect(*chain)
    start = time.perf_counter()
    top.run()
    print(json.dumps({"items": items, "seconds": time.perf_counter() - start}))


if __name__ == "__main__":
    main(*sys.argv[1:])
