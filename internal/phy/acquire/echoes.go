package acquire

import (
	"math/cmplx"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
)

const (
	// Echoes are looked for at these lags, in symbols.
	earliestEcho, latestEcho = -2, 12
	// echoScore is the energy that an echo must explain, over that of the noise. Noise
	// does that once in 3000 times.
	echoScore = 8
	// What resembles itself toneLag symbols later is a tone. The errors of a followed phase do not.
	toneLag = 24
	// notableEchoes is the share of an antenna's noise from which on echoes matter.
	notableEchoes = 0.1
)

// echoCheck finds how much of what passes for noise is the signal, at other lags.
type echoCheck struct {
	fit      *gainFit
	residual []complex64
}

// residue is what lies in the noise of some rows, besides white noise.
type residue struct {
	// Echoes, and a tone.
	echoes, tone impurity
}

// impurity has its largest share of any antenna's noise, and its power beside the signal's.
type impurity struct{ ofNoise, ofSignal float64 }

// measure takes some rows of what was sent and received.
func (c *echoCheck) measure(sent, received [][]complex64, rows span, blind bool) (r residue) {
	if blind { // noise gives magnitudes a mean, which is fitted as one more antenna
		sent = append(slices.Clip(sent), slices.Repeat([]complex64{1}, rows.to))
	}
	if c.fit == nil {
		c.fit = newGainFit(len(sent), len(received))
	}
	for n, x := range sent {
		for m, y := range sent {
			c.fit.gram[n][m] = complex128(dsp.DotConj(y[rows.from:rows.to], x[rows.from:]))
		}
	}
	c.fit.correlate(sent, received, rows)
	c.fit.solve()
	var echoes, tone, signal float64 // over the noise
	for i, lane := range received {
		c.residual = append(c.residual[:0], lane[rows.from:rows.to]...)
		for n, x := range sent {
			dsp.AddScaled(c.residual, x[rows.from:], complex64(-c.fit.gains[n][i]))
		}
		left := dsp.TotalEnergy(c.residual)
		if !(left > 0) {
			continue
		}
		noise, explained := left/float64(len(c.residual)), 0.0
		for _, x := range sent {
			explained += c.explain(x[rows.from:rows.to], noise)
		}
		lasting := cmplx.Abs(complex128(dsp.DotConj(c.residual[min(toneLag, len(c.residual)):], c.residual)))
		r.echoes.ofNoise, r.tone.ofNoise = max(r.echoes.ofNoise, explained/left), max(r.tone.ofNoise, lasting/left)
		echoes, tone, signal = echoes+explained/noise, tone+lasting/noise, signal+c.fit.signal(c.fit.gains, i)/noise
	}
	r.echoes.ofSignal, r.tone.ofSignal = echoes/signal, tone/signal
	return r
}

// explain takes one antenna's echoes out of the residual, and returns their energy.
func (c *echoCheck) explain(sent []complex64, noise float64) (explained float64) {
	for lag := max(earliestEcho, 1-len(sent)); lag <= min(latestEcho, len(sent)-1); lag++ {
		echo, residual := sent[max(0, -lag):len(sent)-max(0, lag)], c.residual[max(0, lag):]
		residual = residual[:len(echo)]
		inner, energy := complex128(dsp.DotConj(residual, echo)), dsp.TotalEnergy(echo)
		if own := dsp.Norm(inner) / energy; own > echoScore*noise {
			dsp.AddScaled(residual, echo, complex64(dsp.Times(-1/energy, inner)))
			explained += own
		}
	}
	return explained
}
