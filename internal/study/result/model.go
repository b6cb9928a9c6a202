package result

import "github.com/smflow/smflow/internal/analysis/theory"

// Model is the ideal link over Rayleigh fading that a counter's chain stands
// for. It lets a plot add theory without the flowgraph.
type Model struct {
	NT       int       `json:"nt"`
	NR       int       `json:"nr"`
	Levels   []float64 `json:"levels"`
	SNRdB    float64   `json:"snr_db"`
	Detector string    `json:"detector"`
}

// System returns the link as theory takes it.
func (m Model) System() theory.System { return theory.System{Nt: m.NT, Nr: m.NR, Levels: m.Levels} }
