package radio

import (
	"context"
	"errors"
	"slices"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/hw"
)

// tuning is the live part of [Settings], as last asked of the radio.
type tuning struct {
	frequency float64
	gain      []float64
}

// tuning returns what the parameters ask for now.
func (s *Settings) tuning() tuning {
	if len(s.Gain) == 0 {
		return tuning{s.Frequency, []float64{0}} // not whatever the last program left
	}
	return tuning{s.Frequency, s.Gain}
}

// adjust gives the radio those live settings that have changed, and reports whether
// any had. It calls prepare first, unless it can tell that the radio would refuse.
func (s *Settings) adjust(ctx context.Context, env *graph.Env, role string, radio hw.Radio, prepare func() error) (bool, error) {
	from, to, info := s.inForce, s.tuning(), radio.Info()
	retune, regain := to.frequency != from.frequency, !slices.Equal(to.gain, from.gain)
	tuner, able := radio.(hw.Tuner)
	switch limits := info.FrequencyRange; {
	case !retune && !regain:
		return false, nil
	case !able:
		return false, errors.New("this radio cannot change its settings while it streams")
	case len(info.Channels)%len(to.gain) != 0:
		return false, graph.BadParam("gain", "has %d values for %d antennas; give one for each, or one for all", len(to.gain), len(info.Channels))
	case to.frequency < limits.Min || to.frequency > limits.Max:
		return false, graph.BadParam("frequency", "%g MHz is outside this radio's range, %g to %g MHz", to.frequency/1e6, limits.Min/1e6, limits.Max/1e6)
	}
	err := prepare()
	s.inForce = to // even after a failure, which may have got halfway
	if err == nil && retune {
		err = tuner.Retune(ctx, to.frequency)
	}
	if err == nil && regain {
		err = tuner.SetGain(to.gain)
	}
	if err == nil {
		noteGain(env, role, to.gain, radio.Info().Gain)
	}
	return true, err
}
