package sample

import "math"

// Evidence collects bytes from which to judge a file's type. Silence says
// nothing about the type, so it is left out.
type Evidence struct{ data []byte }

const (
	// evidenceBytes is enough for fractions that are good to about 2 %.
	evidenceBytes = 32 << 10
	// fewestValues is the count below which no verdict is given.
	fewestValues = 128
	// Grain is the size of the widest value. Data given to Add starts at a
	// multiple of Grain from the first sample, or of the declared type's size.
	Grain = 8
)

// Add takes what it still needs from data.
func (e *Evidence) Add(data []byte) {
	for ; len(data) >= Grain && !e.Full(); data = data[Grain:] {
		if word := [Grain]byte(data); word != [Grain]byte{} {
			e.data = append(e.data, word[:]...)
		}
	}
}

// Full reports whether more data would be ignored.
func (e *Evidence) Full() bool { return len(e.data) >= evidenceBytes }

// Guess returns the likeliest complex type, or the zero Type if none stands out.
func (e *Evidence) Guess() Type {
	if !e.varied() {
		return Type{}
	}
	if t := e.guessFloat(); t.Known() && !e.dwells() {
		return t
	}
	return e.guessInteger()
}

// Verdict is how well data fits the type that was declared for it.
type Verdict int

// The verdicts. Floats have a structure that integers lack, so mistaking one
// for the other is plain. Integers differ only in their statistics.
const (
	Fits Verdict = iota
	Doubtful
	PlainlyWrong
)

// Judge says whether the data can be of the declared type, and if not, what it
// is likely to be: the zero Type if that is unclear.
func (e *Evidence) Judge(declared Type) (Verdict, Type) {
	likely := e.Guess()
	switch {
	case likely.SameValues(declared):
		return Fits, Type{}
	case declared.Kind == Float:
		// A pair of float32 also reads as a modest float64, though never the reverse.
		if e.wildAs(declared) || declared.Width == 8 && likely.Kind == Float && likely.Width == 4 {
			return PlainlyWrong, likely
		}
		// Round float64 values read as float32 with I = 0, which no signal has.
		// Nor do a signal's floats keep their low bits from sample to sample.
		if likely == CF64 && !declared.BigEndian || e.varied() && e.dwells() {
			return Doubtful, likely
		}
	case likely.Kind == Float:
		if e.roughAs(declared) {
			return PlainlyWrong, likely
		}
	case likely.Known() && declared.Width <= 2:
		return Doubtful, likely
	}
	return Fits, Type{}
}

// census counts the finite, non-zero values by size. No radio gives huge ones;
// tiny ones are rounding residue at best.
type census struct{ tiny, modest, huge int }

func (c census) total() int { return c.tiny + c.modest + c.huge }

// floats takes a census of the values at even and at odd places.
func (e *Evidence) floats(t Type) (places [2]census) {
	for i := 0; (i+1)*t.Width <= len(e.data); i++ {
		c := &places[i%2]
		switch v := math.Abs(t.float(e.data[i*t.Width:])); {
		case v == 0 || math.IsNaN(v) || math.IsInf(v, 0):
		case v < 1e-20:
			c.tiny++
		case v > 1e12:
			c.huge++
		default:
			c.modest++
		}
	}
	return places
}

// wildAs reports whether the data, read as floats of type t, cannot be a signal.
// A third of random bit patterns are huge.
func (e *Evidence) wildAs(t Type) bool {
	places := e.floats(t)
	for _, c := range places {
		if c.total() >= fewestValues/2 && 100*c.huge > 15*c.total() {
			return true
		}
	}
	total := places[0].total() + places[1].total()
	return total >= fewestValues && 50*(places[0].modest+places[1].modest) < total
}

func (e *Evidence) guessFloat() Type {
	for _, t := range []Type{CF32, CF64} {
		for _, t.BigEndian = range []bool{false, true} {
			places := e.floats(t)
			if t.Width == 4 && e.looksPadded(t, places) {
				continue
			}
			total := places[0].total() + places[1].total()
			if total >= fewestValues && 100*(places[0].modest+places[1].modest) >= 95*total {
				return t
			}
		}
	}
	return Type{}
}

// looksPadded reports whether the places that would hold the low halves of
// float64 values are empty, as they are when those values are round.
func (e *Evidence) looksPadded(t Type, places [2]census) bool {
	low, high := places[0], places[1]
	if t.BigEndian {
		low, high = high, low
	}
	return 10*low.total() < high.total()
}

// roughAs reports whether the data, read as integers of type t, jumps over
// much of the range from each sample to the next, as the bytes of floats do.
// Integers that dwell on a large offset also pass for floats, but are smooth.
func (e *Evidence) roughAs(t Type) bool {
	values := make([]float32, len(e.data)/t.Width)
	t.Decode(values, e.data)
	var jumps float64
	for i := 2; i < len(values); i++ {
		jumps += math.Abs(float64(values[i] - values[i-2]))
	}
	return t.Width <= 2 && jumps > 0.15*float64(len(values))
}

// dwells reports whether the bytes that would be the high ones of integers all
// move slowly. Integers on a large offset pass for floats in every other way,
// but some of these bytes are a float's low bits, which are random or zero.
func (e *Evidence) dwells() bool {
	const lag = 2 * Grain // a whole number of samples, of up to four antennas
	words := len(e.data) / Grain
	for place := 1; place < Grain; place += 2 {
		var steps, zeros, leaps int
		for at := place + lag; at < len(e.data); at += Grain {
			step := int(int8(e.data[at] - e.data[at-lag]))
			if steps += max(step, -step); e.data[at] == 0 {
				zeros++
			}
			if max(step, -step) > 96 {
				leaps++
			}
		}
		// Floats made from 8 bits have few values, but still leap where their sign changes.
		if steps > 20*words || 200*leaps > words || 10*zeros > 9*words {
			return false
		}
	}
	return true
}

// varied tells a signal from a constant or a short test pattern.
func (e *Evidence) varied() bool {
	const enough = 64
	seen := map[[Grain]byte]bool{}
	for at := 0; at < len(e.data) && len(seen) < enough; at += Grain {
		seen[[Grain]byte(e.data[at:])] = true
	}
	return len(seen) >= enough
}
