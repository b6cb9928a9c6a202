package fec

import "math"

// The LDPC decoder holds LLRs as 16-bit integers.
const (
	llrUnit = 200
	// A bit in two checks can always be overruled, and one in twelve cannot
	// overflow.
	channelLimit = 18 * llrUnit
	messageLimit = 12 * llrUnit
	// knee is where boxPlus takes ln(1 + exp(−x)) to reach zero: an LLR of 2.56.
	knee = 512
)

// quantise rounds LLRs to the decoder's scale. NaN becomes 0.
func quantise(dst []int16, llr []float32) {
	for i := quantiseVector(dst, llr[:len(dst)], llrUnit, channelLimit); i < len(dst); i++ {
		if dst[i] = 0; !math.IsNaN(float64(llr[i])) {
			dst[i] = int16(math.RoundToEven(float64(max(-channelLimit, min(llr[i]*llrUnit, channelLimit)))))
		}
	}
}

// priorLimit bounds what the decoder tells the demapper.
const priorLimit = 32

// export undoes quantise.
func export(dst []float32, llr []int16) {
	const step = 1.0 / llrUnit
	for i := exportLLRsVector(dst[:len(llr)], llr, step, priorLimit); i < len(llr); i++ {
		dst[i] = max(-priorLimit, min(float32(llr[i])*step, priorLimit))
	}
}

func addLLRs(sum, llr []int16) {
	for i := addLLRsVector(sum, llr[:len(sum)]); i < len(sum); i++ {
		sum[i] = saturate(int32(sum[i]) + int32(llr[i]))
	}
}

func subtractLLRs(sum, llr []int16) {
	for i := subtractLLRsVector(sum, llr[:len(sum)]); i < len(sum); i++ {
		sum[i] = saturate(int32(sum[i]) - int32(llr[i]))
	}
}

// boxPlus returns the reliability of the XOR of two bits with reliabilities a
// and b. That is min(a, b) + f(a+b) − f(|a−b|) with f(x) = ln(1 + exp(−x)), for
// which it takes the parabola (knee − x)²/(4·knee).
func boxPlus(a, b int32) int32 {
	low, high := min(a, b), max(a, b)
	near, far := max(0, knee-(high-low)), max(0, knee-(high+low))
	return low - (near-far)*(near+far)/(4*knee)
}

func saturate(x int32) int16 { return int16(max(math.MinInt16, min(x, math.MaxInt16))) }

// updateChecks renews the messages of one layer's checks, and with them its
// bits' LLRs. The rule is approximate min*: a check's least reliable bit gets
// the sum-product message, and the others share one made from all the bits.
func updateChecks(llr, messages []int16, lanes int) {
	messages = messages[:len(llr)]
	for i := updateChecksVector(llr, messages, lanes, knee, messageLimit); i < lanes; i++ {
		var signs int32
		least, others := int32(math.MaxUint16), int32(messageLimit)
		for slot := i; slot < len(llr); slot += lanes {
			llr[slot] = saturate(int32(llr[slot]) - int32(messages[slot]))
			x := int32(llr[slot])
			signs ^= x
			least, others = min(least, max(x, -x)), boxPlus(others, max(least, x, -x))
		}
		all := boxPlus(others, least)
		for slot := i; slot < len(llr); slot += lanes {
			x, message := int32(llr[slot]), all
			if max(x, -x) == least {
				message = others
			}
			negative := (signs ^ x) >> 31
			message = message ^ negative - negative
			messages[slot], llr[slot] = int16(message), saturate(x+message)
		}
	}
}

// satisfied reports whether the signs of a layer's LLRs meet all its checks.
func satisfied(llr []int16, lanes int) bool {
	var failed uint32
	for i := failedChecksVector(llr, lanes, &failed); i < lanes && failed == 0; i++ {
		var signs int16
		for slot := i; slot < len(llr); slot += lanes {
			signs ^= llr[slot]
		}
		failed = uint32(signs) >> 31
	}
	return failed == 0
}

// decide takes the signs of LLRs as bits.
func decide(bits []uint8, llr []int16) {
	for i := decideVector(bits, llr[:len(bits)]); i < len(bits); i++ {
		bits[i] = uint8(uint16(llr[i]) >> 15)
	}
}
