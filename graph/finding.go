package graph

import "slices"

// Finding is something that a run has shown to be wrong with what it measures.
type Finding struct {
	Code string `json:"code"` // a fixed word, for programs
	Text string `json:"text"` // what was seen, then the cure
	// Unexplained marks a symptom, which is reported only while no other finding
	// names a cause.
	Unexplained bool `json:"-"`
	// Corrected marks a fault that was made good, and so explains no symptom.
	Corrected bool `json:"corrected,omitempty"`
}

// Diagnosis is implemented by a block's [Result] that may hold findings.
type Diagnosis interface {
	Findings() []Finding
}

// Findings returns the findings of the results published so far, each once. It
// may be called during a run, and a later call may withdraw one.
func (g *Graph) Findings() []Finding {
	all := []Finding{}
	for _, report := range g.Reports() {
		if diagnosis, ok := report.Value.(Diagnosis); ok {
			for _, finding := range diagnosis.Findings() {
				if !slices.Contains(all, finding) {
					all = append(all, finding)
				}
			}
		}
	}
	if slices.ContainsFunc(all, func(f Finding) bool { return !f.Unexplained && !f.Corrected }) {
		return slices.DeleteFunc(all, func(f Finding) bool { return f.Unexplained })
	}
	return all
}
