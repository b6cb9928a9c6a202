package rng

import "math"

// Normal fills dst with the stream's N(0, sigma²) values from index on.
func (k Key) Normal(dst []float32, index uint64, sigma float32) {
	clear(dst)
	k.AddNormal(dst, index, sigma)
}

// AddNormal adds to dst the values that Normal would store.
func (k Key) AddNormal(dst []float32, index uint64, sigma float32) {
	var pair [2]float32
	for i := range dst {
		at := index + uint64(i)
		if i == 0 || at%2 == 0 {
			pair[0], pair[1] = boxMuller(k.Uint64(at/2), sigma)
		}
		dst[i] += pair[at%2]
	}
}

func boxMuller(word uint64, sigma float32) (x, y float32) {
	low := uint32(word)
	u := (float64(int32(word>>32)) + (float64(low&0xff)+0.5)/256) / (1 << 32)
	if u < 0 {
		u++
	}
	radius := math.Sqrt(-2*math.Log(u)) * float64(sigma)
	if low&0x100 != 0 {
		radius = -radius
	}
	sin, cos := math.Sincos(float64(int32(low)>>9|1) * (math.Pi / (1 << 24)))
	if low&0x200 != 0 {
		sin, cos = cos, sin
	}
	return float32(radius * cos), float32(radius * sin)
}
