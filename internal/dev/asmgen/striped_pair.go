package main

func init() {
	addKernels("dsp", []kernel{{"stripedFilterPair", "dst [][4]complex64, src [][4]complex64, pairs [][4]uint32, " +
		"count int, srcStride int, dstStride int, ahead uintptr, apart int, pace int", stripedFilterPair}})
}

// stripedFilterPair is stripedFilter for two lanes, whose rows lie side by side and
// fill one AVX-512 vector. With AVX2 it does nothing.
func stripedFilterPair(g *gen) {
	if g.avx512 {
		stripedFilter(g)
	} else {
		g.finish(g.copyOf(imm(0)))
	}
}
