package rng

import "math"

const (
	// quickRun is how many samples share one word of the stream as their key.
	quickRun = 4096
	// quickWidth is how many samples the widest kernel makes at once.
	quickWidth = 16

	golden32 = 0x9e3779b9
)

// The kernel reads these too.
var (
	// Odd factors that are known to mix 32 bits well.
	quickFactors = [3]uint32{0x7feb352d, 0x846ca68b, 0x21f0aaad}
	// −2·ln(f/2³¹) is a multiple of the bits of the float32 f, plus this minimax
	// polynomial in its mantissa.
	quickLog = [5]float32{0.113144375, -0.8943648, 2.9399023, -4.256077, 2.0972736 + 2*math.Ln2*(127+31)}
	// Minimax polynomials in t² for sin(πt/2)/t and cos(πt/2), where |t| <= 1.
	quickSin = [3]float32{0.07186036, -0.6421127, 1.5703199}
	quickCos = [4]float32{-0.019095652, 0.25258014, -1.2334845, 0.99999326}
)

// AddQuickNoise adds complex Gaussian noise, with sigma in each part, for the
// samples from index on. It is for oversampled signals, whose receivers sum
// many samples: it is far quicker than [Key.AddNormal], but spends only 32 bits
// on a sample, reaches 6.5 sigma, is right to 1e-4, and rounds differently on
// each instruction set.
func (k Key) AddQuickNoise(dst []complex64, index uint64, sigma float32) {
	for len(dst) > 0 {
		word, into := k.Uint64(index/quickRun), index%quickRun
		n := min(len(dst), quickRun-int(into))
		counter, salt := uint32(word)+uint32(into)*golden32, uint32(word>>32)
		whole := n - n%quickWidth
		addQuick(dst[:whole], counter, salt, sigma)
		if whole < n {
			// The last few take the same way as the others, so that they round alike.
			var last [quickWidth]complex64
			copy(last[:], dst[whole:n])
			addQuick(last[:], counter+uint32(whole)*golden32, salt, sigma)
			copy(dst[whole:n], last[:])
		}
		dst, index = dst[n:], index+uint64(n)
	}
}

// addQuick is the Box-Muller transform of a hash of a counter.
func addQuick(dst []complex64, counter, salt uint32, sigma float32) {
	for i := addQuickVector(dst, counter, salt, sigma); i < len(dst); i++ {
		x := counter + uint32(i)*golden32
		x = (x ^ x>>16 ^ salt) * quickFactors[0]
		turn := (x ^ x>>15) * quickFactors[1]
		uniform := (turn ^ turn>>16) * quickFactors[2]

		bits := math.Float32bits(float32(int32(uniform>>1 | 1)))
		m := math.Float32frombits(bits&(1<<23-1) | 127<<23)
		square := (((quickLog[0]*m+quickLog[1])*m+quickLog[2])*m+quickLog[3])*m + quickLog[4] - 2*math.Ln2/(1<<23)*float32(int32(bits))
		radius := sigma * float32(math.Sqrt(float64(max(square, 0))))

		// The top bit chooses the half of the plane, and the others the angle in it.
		radius = math.Float32frombits(math.Float32bits(radius) ^ turn&(1<<31))
		t := float32(int32(turn<<1)) / (1 << 31)
		z := t * t
		sin := ((quickSin[0]*z+quickSin[1])*z + quickSin[2]) * t
		cos := ((quickCos[0]*z+quickCos[1])*z+quickCos[2])*z + quickCos[3]
		dst[i] += complex(radius*cos, radius*sin)
	}
}
