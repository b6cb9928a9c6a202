"""Mixes, delays and adds noise to tx0.cf32 and tx1.cf32 with GNU Radio's stock blocks.

It writes rx0.cfile and rx1.cfile, and the same at 12.5 MS/s in 16 bits as rx0.sc16 and rx1.sc16.
"""

from gnuradio import blocks, channels, filter, gr

GAINS = [[0.9 + 0.3j, -0.1 + 0.25j], [0.2 - 0.2j, -0.5 - 0.9j]]

top = gr.top_block()
sources = [blocks.file_source(gr.sizeof_gr_complex, f"tx{n}.cf32") for n in range(2)]
for antenna, row in enumerate(GAINS):
    mix = blocks.add_cc()
    for n, gain in enumerate(row):
        top.connect(sources[n], blocks.multiply_const_cc(gain), (mix, n))
    noisy = channels.channel_model(noise_voltage=0.03, frequency_offset=2e-4, noise_seed=1 + antenna)
    top.connect(
        mix,
        blocks.delay(gr.sizeof_gr_complex, 1234),
        filter.mmse_resampler_cc(0.37, 1.0),
        noisy,
        blocks.file_sink(gr.sizeof_gr_complex, f"rx{antenna}.cfile"),
    )
    top.connect(
        noisy,
        filter.rational_resampler_ccc(25, 24),
        blocks.complex_to_interleaved_short(False, 4000),
        blocks.file_sink(gr.sizeof_short, f"rx{antenna}.sc16"),
    )
top.run()
