package propagation

import (
	"slices"

	"github.com/smflow/smflow/graph"
)

// PerAntenna returns the list parameter name with a value for each antenna.
// Those that it leaves out get 0, so that one number spoils the first antenna
// alone, and can be swept.
func PerAntenna(env *graph.Env, name string, values []float64, antennas int) ([]float64, error) {
	if len(values) > antennas {
		return nil, graph.BadParam(name, "has %d values, but the stream has %d antennas; give one for each", len(values), antennas)
	}
	if len(values) > 0 && len(values) < antennas {
		env.Notef("%s gives %d of %d antennas a value; the rest get 0", name, len(values), antennas)
	}
	return slices.Concat(values, make([]float64, antennas-len(values))), nil
}
