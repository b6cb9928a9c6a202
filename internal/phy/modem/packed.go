package modem

import "math/bits"

// packedForm is a mapping as the kernels take it. They pack the bits, first bit
// lowest, so each field of a label reaches its table reversed.
type packedForm struct {
	layout           [2][16]uint32 // the bytes that hold each label, and its shift within them
	antennas, levels [64]uint32
	count            int // entries after which both tables repeat
}

func (f *packedForm) prepare(p *Mapping) {
	antennaBits := p.width - p.levelBits
	if f.count = 1 << max(antennaBits, p.levelBits); f.count > len(f.levels) {
		return
	}
	for k := range f.layout[0] {
		start := uint32(k % 8 * p.width)
		f.layout[0][k], f.layout[1][k] = start/8*0x01010101+0x03020100, start%8
	}
	for i := range f.antennas {
		reversed := uint(bits.Reverse8(uint8(i)))
		f.antennas[i] = uint32(p.symbols[reversed>>(8-antennaBits)<<p.levelBits])
		f.levels[i] = uint32(p.symbols[reversed>>(8-p.levelBits)])
	}
}

// mapVectors maps the first symbols with the kernels, and returns how many.
func (p *Mapping) mapVectors(dst []uint16, src []uint8) (done int) {
	const (
		run    = 1024
		widest = 12
		slack  = 16 // the kernel loads this many bytes at a time
	)
	if p.width == 0 || p.packed.count > len(p.packed.levels) {
		return 0
	}
	var packed [run*widest/8 + slack]uint8
	for whole := min(len(dst), len(src)/p.width) &^ 63; done < whole; {
		n, f := min(run, whole-done), &p.packed
		if packVector(packed[:], src[done*p.width:][:n*p.width]) == 0 {
			break
		}
		done += mapPackedVector(dst[done:][:n], packed[:], &f.layout, p.width, p.width-p.levelBits, &f.antennas, &f.levels, f.count)
	}
	return done
}
