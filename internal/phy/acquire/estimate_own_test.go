package acquire

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/phy/frame"
	"github.com/smflow/smflow/internal/phy/sm"
)

// ownLink sends a user's frames at one sample a symbol, as a sync block leaves them.
type ownLink struct {
	alphabet sm.Alphabet
	rows     [][]complex128 // nil for payload
	nr       int
	snrDB    float64
	rule     sm.Rule
	blind    bool
	frames   int
	// gains is fixed if set, with a row for each transmit antenna.
	gains [][]complex128
	// In radians and symbols: the deviation of the carrier, its slope, the variance of
	// phase noise, the largest Doppler shift, and the last antennas' own carriers.
	carrier, chirp, wander, doppler, rxCarrier, txCarrier float64
	// echo is the gain of the symbol before, and tone the amplitude of one at a seventh of the symbol rate.
	echo, tone float64
	// payloadScale multiplies the payload, unless 0. constant sends only the last symbol.
	payloadScale float64
	constant     bool
}

// trainingRows gives each antenna count BPSK symbols in turn.
func trainingRows(nt, count int) (rows [][]complex128) {
	random := rand.New(rand.NewPCG(1, 2))
	for k := range nt * count {
		row := make([]complex128, nt)
		row[k/count] = complex(float64(2*random.IntN(2)-1), 0)
		rows = append(rows, row)
	}
	return rows
}

// mixedRows has all antennas send QPSK at once, with the energy of trainingRows.
func mixedRows(nt, count int) (rows [][]complex128) {
	random := rand.New(rand.NewPCG(3, 4))
	for range nt * count {
		row := make([]complex128, nt)
		for n := range row {
			row[n] = cmplx.Rect(1/math.Sqrt(float64(nt)), math.Pi/2*float64(random.IntN(4)))
		}
		rows = append(rows, row)
	}
	return rows
}

func payloadRows(count int) [][]complex128 { return make([][]complex128, count) }

func (l ownLink) plan(t testing.TB) frame.Plan {
	var values []complex128
	for _, row := range l.rows {
		if row == nil {
			row = slices.Repeat([]complex128{cmplx.NaN()}, l.alphabet.NT)
		}
		values = append(values, row...)
	}
	plan, err := frame.Own(values, l.alphabet.NT, 1, 0)
	require.NoError(t, err)
	return plan
}

type ownFrame struct {
	received [][]complex64
	sent     []uint16
	ideal    [][]float32 // observations with the true gains
}

func (l ownLink) send(seed int) (f ownFrame) {
	random := rand.New(rand.NewPCG(uint64(seed), 5))
	normal := func() complex128 { return complex(random.NormFloat64(), random.NormFloat64()) / math.Sqrt2 }
	nt, nr, noise := l.alphabet.NT, l.nr, math.Pow(10, -l.snrDB/10)
	// Each path is a sum of rays, each with its own Doppler shift.
	const rays = 8
	amplitudes, shifts := dsp.Lanes[complex128](nt*nr, rays), dsp.Lanes[float64](nt*nr, rays)
	for path := range amplitudes {
		for ray := range rays {
			amplitudes[path][ray], shifts[path][ray] = dsp.Times(1/math.Sqrt(rays), normal()), l.doppler*math.Cos(2*math.Pi*random.Float64())
		}
	}
	f.received, f.ideal = dsp.Lanes[complex64](nr, len(l.rows)), make([][]float32, 2*nr*(nt+1)+1)
	observe := func(lane int, x complex128) {
		f.ideal[lane], f.ideal[lane+nr] = append(f.ideal[lane], float32(real(x))), append(f.ideal[lane+nr], float32(imag(x)))
	}
	phase, carrier := 2*math.Pi*random.Float64(), l.carrier*random.NormFloat64()
	before := make([]complex128, nr)
	for k, row := range l.rows {
		phase, carrier = phase+carrier+math.Sqrt(l.wander)*random.NormFloat64(), carrier+l.chirp
		payload, scale, common := row == nil, 1.0, cmplx.Rect(1, phase)
		if payload {
			label := random.IntN(l.alphabet.Size())
			if l.constant {
				label = l.alphabet.Size() - 2
			}
			f.sent, row = append(f.sent, l.alphabet.Symbol(label)), l.alphabet.Word(l.alphabet.Symbol(label))
			if f.ideal[len(f.ideal)-1] = append(f.ideal[len(f.ideal)-1], float32(noise)); l.payloadScale != 0 {
				scale = l.payloadScale
			}
		}
		for i := range nr {
			r := dsp.Times(math.Sqrt(noise), normal())
			for n, x := range row {
				var gain complex128
				for ray, amplitude := range amplitudes[n*nr+i] {
					if l.doppler != 0 {
						amplitude *= cmplx.Rect(1, shifts[n*nr+i][ray]*float64(k))
					}
					gain += amplitude
				}
				if l.gains != nil {
					gain = l.gains[n][i]
				}
				if gain *= common; l.rxCarrier+l.txCarrier != 0 {
					gain *= cmplx.Rect(1, float64(k)*(l.rxCarrier*float64(i)+l.txCarrier*float64(n)))
				}
				if r += dsp.Times(scale, gain*x); payload {
					observe(2*nr*(n+1)+i, gain)
				}
			}
			r, before[i] = r+dsp.Times(l.echo, before[i])+cmplx.Rect(l.tone, 2*math.Pi*float64(k)/7), r
			if payload {
				observe(i, r)
			}
			if l.blind {
				r = complex(cmplx.Abs(r), 0)
			}
			f.received[i][k] = complex64(r * 1e-3)
		}
	}
	return f
}

// run returns the symbol errors behind the estimator, and with the true gains and phase.
func (l ownLink) run(t testing.TB) (errors, ideal float64, e *Estimator) {
	e, err := NewOwnEstimator(l.plan(t), l.alphabet, l.nr, l.blind)
	require.NoError(t, err)
	count := func(alphabet sm.Alphabet, lanes [][]float32, sent []uint16) (errors float64) {
		decided := make([]uint16, len(sent))
		sm.DetectorFor(l.rule, alphabet, l.nr).Detect(decided, lanes, 0)
		for k := range sent {
			errors += float64(indicator(decided[k] != sent[k]))
		}
		return errors
	}
	for seed := range l.frames {
		f := l.send(seed)
		e.Estimate(f.received, 0, 0)
		// Two calls, to cut a run of the payload.
		lanes, cut := dsp.Lanes[float32](2*l.nr*(e.Alphabet.NT+1)+1, len(f.sent)), len(f.sent)/3
		var head, tail [][]float32
		for _, lane := range lanes {
			head, tail = append(head, lane[:cut]), append(tail, lane[cut:])
		}
		e.Observe(head, 0)
		e.Observe(tail, cut)
		errors, ideal = errors+count(e.Alphabet, lanes, f.sent), ideal+count(l.alphabet, f.ideal, f.sent)
	}
	return errors, ideal, e
}

func faultCodes(e *Estimator) (codes []string, text string) {
	for _, f := range e.Faults(1e6) {
		codes, text = append(codes, f.Code), text+f.Text+"\n"
	}
	return codes, text
}

func pointsOn(nt, active int, points []complex128) sm.Alphabet {
	return sm.Alphabet{NT: nt, Points: points, Patterns: sm.Patterns(nt, active)}
}

var (
	benchGains = [][]complex128{{1.27 + 0.39i, 0.36 - 0.56i}, {-0.25 + 0.55i, 0.57 + 1.13i}}
	loneGain   = [][]complex128{{1}}
	fourPAM    = sm.PAM(2, sm.Levels(4, 1))
	plainRows  = slices.Concat(trainingRows(2, 20), payloadRows(1334))
)

// The yardstick sees the same data and noise, scaled up by half a decibel.
func TestOwnFramesAreWithinHalfADecibelOfAReceiverThatIsTold(t *testing.T) {
	var pilots [][]complex128
	for _, row := range mixedRows(2, 20) {
		pilots = slices.Concat(pilots, [][]complex128{row}, payloadRows(24))
	}
	multiplex, err := sm.NewCodebook([]complex128{1, 1i, 1, -1i, -1, 1i, -1, -1i, 2, 0, 0, 2, -2, 0, 0, -2}, 1, 2)
	require.NoError(t, err)
	single := func(training, payload int) [][]complex128 {
		return slices.Concat(trainingRows(1, training), payloadRows(payload))
	}
	for name, l := range map[string]ownLink{
		"energy":      {alphabet: fourPAM, rows: plainRows, nr: 2, snrDB: 18, rule: sm.EDML, gains: benchGains, carrier: 1.5e-3},
		"coherent":    {alphabet: fourPAM, rows: plainRows, nr: 2, snrDB: 12, rule: sm.CML, gains: benchGains, carrier: 3e-3},
		"envelope":    {alphabet: fourPAM, rows: plainRows, nr: 2, snrDB: 18, rule: sm.EDML, gains: benchGains, blind: true, carrier: 0.1},
		"fading":      {alphabet: fourPAM, rows: plainRows, nr: 2, snrDB: 21, rule: sm.EDML, carrier: 1e-3},
		"weak":        {alphabet: fourPAM, rows: plainRows, nr: 2, snrDB: 8, rule: sm.EDML, gains: benchGains, carrier: 4e-3},
		"all at once": {alphabet: pointsOn(4, 2, sm.QAM(16)), rows: slices.Concat(mixedRows(4, 20), payloadRows(1000)), nr: 3, snrDB: 16, rule: sm.CML, carrier: 3e-4},
		"midamble":    {alphabet: pointsOn(2, 1, sm.PSK(8)), rows: slices.Concat(payloadRows(700), mixedRows(2, 20), payloadRows(700)), nr: 2, snrDB: 10, rule: sm.CML, gains: benchGains, carrier: 2e-3},
		"pilots":      {alphabet: pointsOn(2, 1, sm.QAM(16)), rows: pilots, nr: 2, snrDB: 14, rule: sm.CML, gains: benchGains, carrier: 3e-5},
		"codebook":    {alphabet: multiplex, rows: plainRows, nr: 2, snrDB: 7, rule: sm.CML, gains: benchGains, carrier: 4e-3},
		"satellite":   {alphabet: pointsOn(1, 1, sm.PSK(2)), rows: single(52, 1800), nr: 1, snrDB: 3, rule: sm.CML, gains: loneGain, carrier: 5e-3, chirp: 4e-6},
		"weak QPSK":   {alphabet: pointsOn(1, 1, sm.QAM(4)), rows: single(20, 2000), nr: 1, snrDB: 7, rule: sm.CML, gains: loneGain, carrier: 0.012},
		"64-QAM":      {alphabet: pointsOn(1, 1, sm.QAM(64)), rows: single(20, 1000), nr: 1, snrDB: 21, rule: sm.CML, gains: loneGain, carrier: 2.4e-3},
		"patterns": {alphabet: pointsOn(3, 2, sm.RealPoints(sm.Levels(2, 1))), nr: 3, snrDB: 18, rule: sm.EDML, blind: true,
			rows: slices.Concat(slices.Repeat([][]complex128{{1, 1, 0}, {1, 0, 1}, {1, -1, 0}, {0, 0, 0}}, 20), payloadRows(1000))},
	} {
		l.frames = 30
		errors, ideal, e := l.run(t)
		l.snrDB -= 0.5
		_, limit, _ := l.run(t)
		codes, _ := faultCodes(e)
		t.Logf("%s: %.2f dB, %g errors", name, 0.5*math.Log(errors/ideal)/math.Log(limit/ideal), errors)
		assert.Greater(t, ideal, 100.0, name)
		assert.Less(t, errors, limit, name)
		assert.Empty(t, codes, name)
	}
}

func TestOwnFramesAreFollowedAndTheirFaultsNamed(t *testing.T) {
	qam := pointsOn(2, 1, sm.QAM(16))
	for _, c := range []struct {
		ownLink
		code, text string
		mostErrors float64 // as a share of the symbols
	}{
		{ownLink{alphabet: fourPAM, snrDB: 28, rule: sm.EDML, doppler: 6e-4}, "moving_channel", "were followed", 0.03},
		{ownLink{alphabet: fourPAM, snrDB: 28, rule: sm.EDML, doppler: 2e-4, blind: true}, "moving_channel", "were followed", 0.04},
		{ownLink{alphabet: qam, snrDB: 24, rule: sm.CML, gains: benchGains, wander: 1e-3}, "phase_noise", `linewidth of 1\d\d Hz`, 1e-3},
		{ownLink{alphabet: qam, snrDB: 24, rule: sm.CML, gains: benchGains, rxCarrier: 2 * math.Pi * 3e-4}, "rx_carrier", `antenna 1 is (29[89]|30[012]) Hz above`, 1e-3},
		{ownLink{alphabet: qam, snrDB: 24, rule: sm.CML, gains: benchGains, txCarrier: 2 * math.Pi * 3e-4}, "tx_carrier", `antenna 1 is (29[89]|30[012]) Hz above`, 1e-3},
		{ownLink{alphabet: fourPAM, snrDB: 24, rule: sm.EDML, gains: benchGains, payloadScale: 0.5}, "known_scale", "6.0 dB less", 1},
		{ownLink{alphabet: qam, snrDB: 15, rule: sm.CML, payloadScale: 1.1}, "known_scale", "multiply known by 0.9", 1},
		{ownLink{alphabet: fourPAM, snrDB: 24, rule: sm.EDML, gains: benchGains, payloadScale: math.Sqrt2, blind: true}, "known_scale", "3.0 dB more", 1},
		{ownLink{alphabet: qam, snrDB: 30, rule: sm.CML, gains: [][]complex128{{1.3, 0.2}, {0.6i, -0.4}}, echo: 0.1}, "multipath", `at -(19|20|21) dB`, 1},
		{ownLink{alphabet: qam, snrDB: 30, rule: sm.CML, gains: benchGains, tone: 0.1}, "interference", `a tone lies under the frames, at -2[01] dB`, 1},
		{ownLink{alphabet: fourPAM, snrDB: 26, rule: sm.EDML, gains: benchGains, constant: true}, "", "", 1e-3},
		{ownLink{alphabet: fourPAM, snrDB: 24, rule: sm.EDML, gains: [][]complex128{{1, 0.5}, {0, 0}}}, "silent_tx", "transmit antenna 1", 1},
		{ownLink{alphabet: fourPAM, snrDB: 24, rule: sm.EDML, gains: [][]complex128{{1, 0.8}, {1i, -0.8}}}, "alike_gains", "precoders=power-4", 1},
	} {
		c.rows, c.nr, c.frames = plainRows, 2, 20
		errors, ideal, e := c.run(t)
		codes, text := faultCodes(e)
		t.Logf("%s: %g errors, and %g if told", c.code, errors, ideal)
		assert.LessOrEqual(t, errors, c.mostErrors*20*1334, c.code)
		assert.ElementsMatch(t, slices.DeleteFunc([]string{c.code}, func(code string) bool { return code == "" }), codes, text)
		assert.Regexp(t, c.text, text)
	}
}

func TestAWildFrameSpoilsNoOther(t *testing.T) {
	l := ownLink{alphabet: fourPAM, rows: plainRows, nr: 2, snrDB: 30, gains: benchGains, carrier: 1e-4}
	e, err := NewOwnEstimator(l.plan(t), l.alphabet, 2, false)
	require.NoError(t, err)
	for seed, wild := range []float64{math.NaN(), math.Inf(1), 1e30, 0} {
		for _, rows := range []span{{0, len(l.rows)}, {10, 11}, {500, 501}} {
			f := l.send(seed)
			for k := rows.from; k < rows.to; k++ {
				f.received[0][k], f.received[1][k] = complex(float32(wild), 0), complex(float32(wild), 0)
			}
			e.Estimate(f.received, 0, 0)
			e.Observe(f.ideal, 0)

			e.Estimate(l.send(seed).received, 0, 0)
			// The training leaves a gain an error of 0.007 rms.
			require.InDelta(t, cmplx.Abs(benchGains[1][1]), 1e3*cmplx.Abs(e.Gains[1][1]), 0.03, "after %g in %v", wild, rows)
		}
	}
}

func TestEnergiesNeedRowsInWhichOneAntennaSends(t *testing.T) {
	l := ownLink{alphabet: fourPAM, rows: slices.Concat(mixedRows(2, 20), payloadRows(10))}
	_, err := NewOwnEstimator(l.plan(t), l.alphabet, 2, true)
	require.ErrorContains(t, err, "no row in which antenna 0 sends alone")
}

func BenchmarkOwnFrame(b *testing.B) {
	l := ownLink{alphabet: fourPAM, rows: plainRows, nr: 2, snrDB: 21, carrier: 1e-3}
	e, err := NewOwnEstimator(l.plan(b), l.alphabet, 2, false)
	require.NoError(b, err)
	var frames []ownFrame
	for seed := range 64 {
		frames = append(frames, l.send(seed))
	}
	for k := 0; b.Loop(); k++ {
		f := frames[k%len(frames)]
		e.Estimate(f.received, 0, 0)
		e.Observe(f.ideal, 0)
	}
}
