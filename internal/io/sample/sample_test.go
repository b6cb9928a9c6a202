package sample

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func parse(t *testing.T, name string) Type {
	typ, ok := Parse(name)
	require.True(t, ok, name)
	return typ
}

func TestOtherToolsNames(t *testing.T) {
	for name, want := range map[string]string{
		"fc32": "cf32_le", " SC16 ": "ci16_le", "cs8": "ci8", "complex16u": "cu8", "complex128": "cf64_le", "ci8_le": "ci8", "ru16_be": "ru16_be",
	} {
		require.Equal(t, want, parse(t, name).Datatype())
	}
	for _, name := range []string{"", "cf16", "ci64", "ci24", "cf32_lee", "dat"} {
		_, ok := Parse(name)
		require.False(t, ok, name)
	}
}

func TestEveryByteOfAValueCounts(t *testing.T) {
	for _, c := range []struct {
		name, bytes string
		value       float32
	}{
		{"ri16_le", "\x34\x92", (0x9234 - 0x10000) / 0x1p15},
		{"ru16_be", "\x12\x34", (0x1234 - 0x8000) / 0x1p15},
		{"ri32_be", "\x00\x12\x34\x56", 0x123456 / 0x1p31},
		{"ru32_le", "\x56\x34\x12\x80", 0x123456 / 0x1p31},
		{"rf32_be", "\x3f\x80\x01\x02", 1 + 0x0102/0x1p23},
		{"rf64_le", "\x00\x00\x00\x20\x01\x00\xf0\x3f", 1 + 9/0x1p23},
	} {
		typ, values, encoded := parse(t, c.name), make([]float32, 1), make([]byte, len(c.bytes))
		typ.Decode(values, []byte(c.bytes))
		require.Equal(t, c.value, values[0], c.name)
		require.Zero(t, typ.Encode(encoded, values))
		require.Equal(t, c.bytes, string(encoded), c.name)
	}
}

// signals are what radios and simulators write, as functions of the sample's index.
func signals(random *rand.Rand) map[string]func(k int) (i, q float64) {
	noisy := func(sigma float64, clean func(k int) (float64, float64)) func(int) (float64, float64) {
		return func(k int) (float64, float64) {
			i, q := clean(k)
			return i + sigma*random.NormFloat64(), q + sigma*random.NormFloat64()
		}
	}
	silence := func(int) (float64, float64) { return 0, 0 }
	tone := func(size float64) func(int) (float64, float64) {
		return func(k int) (float64, float64) {
			return size * math.Cos(0.1*float64(k)), size * math.Sin(0.1*float64(k))
		}
	}
	unipolar := func(k int) (float64, float64) {
		return 0.45 + 0.2*math.Sin(0.21*float64(k)) + 0.2*math.Sin(0.043*float64(k)), 0
	}
	return map[string]func(int) (float64, float64){
		"noise": noisy(0.1, silence), "weak noise": noisy(0.02, silence), "faint noise": noisy(1e-4, silence),
		"clipped noise": noisy(2, silence), "loud noise": noisy(3e4, silence), "full-scale tone": tone(0.99),
		"noisy tone": noisy(0.01, tone(0.5)), "transmitter": unipolar, "noisy transmitter": noisy(0.01, unipolar),
		"silence": silence, "DC": func(int) (float64, float64) { return 0.5, -0.45 },
		"noisy DC": noisy(0.003, func(int) (float64, float64) { return 0.1, 0.48 }),
		"bursts": func(k int) (float64, float64) {
			size := []float64{0.0005, 0.03, 0.002}[k/100%3]
			return size * random.NormFloat64(), size * random.NormFloat64()
		},
		"residue in Q": func(k int) (float64, float64) {
			i, _ := unipolar(k)
			return i, 1e-30 * random.NormFloat64()
		},
		"floats of 8-bit samples": func(int) (float64, float64) {
			return math.Round(20*random.NormFloat64()) / 128, math.Round(20*random.NormFloat64()) / 128
		},
	}
}

func evidenceOf(typ Type, signal func(int) (float64, float64)) *Evidence {
	var values []float32
	for k := range 4000 {
		i, q := signal(k)
		values = append(values, float32(i), float32(q))
	}
	data := make([]byte, len(values)*typ.Width)
	typ.Encode(data, values)
	var e Evidence
	e.Add(data)
	return &e
}

func TestRightTypeIsNeverDoubted(t *testing.T) {
	for name, signal := range signals(rand.New(rand.NewPCG(1, 2))) {
		for _, typeName := range []string{"cf32", "cf32_be", "cf64", "cf64_be", "ci32", "cu32", "ci16", "ci16_be", "cu16", "ci8", "cu8"} {
			typ := parse(t, typeName)
			verdict, likely := evidenceOf(typ, signal).Judge(typ)
			assert.Equal(t, Fits, verdict, "%s as %s was taken for %s", name, typ, likely)
		}
	}
}

func TestWeakBurstsInInt16AreRecognised(t *testing.T) {
	require.Equal(t, CI16, evidenceOf(CI16, signals(rand.New(rand.NewPCG(1, 2)))["bursts"]).Guess())
}

func TestWrongTypeIsCaughtAndTheRightOneNamed(t *testing.T) {
	all := signals(rand.New(rand.NewPCG(3, 4)))
	types := []Type{CF32, CF64, CI16, CI8, CU8, parse(t, "cf32_be"), parse(t, "ci16_be")}
	for _, name := range []string{"noise", "weak noise", "floats of 8-bit samples", "transmitter", "noisy transmitter", "noisy tone"} {
		for _, actual := range types {
			evidence := evidenceOf(actual, all[name])
			for _, declared := range types[:5] {
				verdict, likely := evidence.Judge(declared)
				switch {
				case declared == actual:
				case name == "noise" || name == "weak noise":
					assert.NotEqual(t, Fits, verdict, "%s in %s passed as %s", name, actual, declared)
					assert.Equal(t, actual, likely, "%s declared as %s", name, declared)
				case declared == CF32 || actual == CF32:
					assert.NotEqual(t, Fits, verdict, "%s in %s passed as %s", name, actual, declared)
				}
			}
		}
	}
}

func TestIntegersRoundToEvenAndSaturate(t *testing.T) {
	steps := []float32{0.49, 0.5, 1.5, -0.5, -1.5, -2.51, 100.7}
	for _, name := range []string{"ri8", "ru8", "ri16", "ri16_be", "ru16"} {
		typ, _ := Parse(name)
		scale := float32(int(1) << (8*typ.Width - 1))
		values := []float32{1, -1, 2, -2, float32(math.NaN())}
		for _, step := range steps {
			values = append(values, step/scale)
		}
		data := make([]byte, len(values)*typ.Width)
		require.Equal(t, 3, typ.Encode(data, values), name)
		typ.Decode(values, data)
		for i := range values {
			values[i] *= scale
		}
		require.Equal(t, []float32{scale - 1, -scale, scale - 1, -scale, 0, 0, 0, 2, 0, -2, -3, 101}, values, name)
	}
}

func TestIntegersOnALargeOffsetAreNotTakenForFloats(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	values := make([]float32, 20_000)
	for i := range values {
		// Two antennas in turn, with offsets of opposite signs.
		values[i] = []float32{0.4, -0.4}[i/2%2] + 0.03*float32(random.NormFloat64())
	}
	for _, typ := range []Type{CI16, CI8, CU8, CF32, CF64} {
		data := make([]byte, len(values)*typ.Width)
		typ.Encode(data, values)
		var e Evidence
		e.Add(data)
		verdict, _ := e.Judge(typ)
		assert.Equal(t, Fits, verdict, typ)
		assert.Contains(t, []Type{typ, {}}, e.Guess(), typ)
		verdict, _ = e.Judge(CF32)
		assert.Equal(t, typ == CF32, verdict == Fits, typ)
	}
}
