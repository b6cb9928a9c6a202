package experiment

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/smflow/smflow/blocks/radio"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/analysis/stats"
	"github.com/smflow/smflow/internal/ui/report"
)

const (
	snrDefinition = "SNR is received symbol energy over complex noise variance, at each receive antenna, as measured in each frame."
	resultVersion = 1
	// minFramesDrawn keeps rows whose interval spans the whole axis out of the figure.
	minFramesDrawn = 10
)

// Result is an experiment's outcome, and the JSON that it writes. Its error
// rates count detectable errors, as the paper's do, in the frames found.
type Result struct {
	Version    int            `json:"version"`
	Smflow     string         `json:"smflow"`
	Flowgraph  string         `json:"flowgraph"`
	Vars       map[string]any `json:"vars"`
	TXArgs     string         `json:"tx_args"`
	RXArgs     string         `json:"rx_args"`
	Incomplete bool           `json:"incomplete,omitempty"`
	BinWidth   float64        `json:"bin_width_db"`
	Steps      []Step         `json:"steps"` // simulated with Rayleigh fading about their mean SNR
	Bins       []Row          `json:"bins"`  // simulated with Rayleigh fading at exactly their SNR
}

// Row is a set of frames, as both detectors saw it.
type Row struct {
	SNRdB   float64 `json:"snr_db"` // the mean of the frames' measured SNRs as ratios
	Frames  int64   `json:"frames"`
	Symbols int64   `json:"symbols"`
	EDML    Rate    `json:"ed_ml"`
	CML     Rate    `json:"c_ml"`
}

// Rate is one detector's measured error rate, and its simulated one.
type Rate struct {
	Errors int64 `json:"errors"`
	stats.Estimate
	Simulated stats.Estimate `json:"simulated"`
	// Charged counts the lost frames of a step as wrong throughout.
	Charged float64 `json:"charged"`
	// Doubtful marks a rate that those frames could move beyond its interval.
	Doubtful bool `json:"loss_matters,omitempty"`
}

func (r Rate) String() string {
	if r.Doubtful {
		return show(r.Estimate) + " *"
	}
	return show(r.Estimate)
}

// Step is the frames sent at one gain.
type Step struct {
	Row
	FramesLost int64           `json:"frames_lost"`
	TX         radio.Status    `json:"tx_radio"`
	RX         radio.Status    `json:"rx_radio"`
	Findings   []graph.Finding `json:"findings"`
}

func (s Step) faults() int64 { return s.TX.Faults() + s.RX.Faults() }

func (s Step) codes() string {
	var codes []string
	for _, finding := range s.Findings {
		codes = append(codes, finding.Code)
	}
	return strings.Join(slices.Compact(codes), " ")
}

// String describes a step for a log: a line, and one more for each finding.
func (s Step) String() string {
	line := fmt.Sprintf("gain %g dB: %d frames found, %d lost", s.TX.Gain[0], s.Frames, s.FramesLost)
	if s.Frames > 0 {
		line += fmt.Sprintf(", SNR %.1f dB, ED-ML %s, C-ML %s", s.SNRdB, s.EDML, s.CML)
	}
	if s.faults() > 0 {
		line += fmt.Sprintf(", %d radio fault(s)", s.faults())
	}
	if s.TX.Underflows+s.TX.PacketLosses > 0 {
		line += "; the transmitter's can add errors, so repeat this step"
	}
	for _, finding := range s.Findings {
		line += fmt.Sprintf("\n  finding (%s): %s", finding.Code, finding.Text)
	}
	return line
}

func show(e stats.Estimate) string {
	if e.Rate == 0 {
		return fmt.Sprintf("<%.0e", e.High)
	}
	return fmt.Sprintf("%.2e", e.Rate)
}

func (r Row) cells() string {
	if r.Frames == 0 {
		return "-\t0\t-\t-\t-\t-"
	}
	return fmt.Sprintf("%.1f\t%d\t%s\t%s\t%s\t%s", r.SNRdB, r.Frames,
		r.EDML, show(r.EDML.Simulated), r.CML, show(r.CML.Simulated))
}

// Tables returns the steps and the bins as lines of cells between tabs.
func (r *Result) Tables() (steps, bins []string) {
	const header = "SNR (dB)\tframes\tED-ML\tsimulated\tC-ML\tsimulated"
	steps, bins = []string{"gain (dB)\t" + header + "\tlost\tfaults\tfindings"}, []string{header}
	for _, s := range r.Steps {
		steps = append(steps, fmt.Sprintf("%g\t%s\t%d\t%d\t%s", s.TX.Gain[0], s.cells(), s.FramesLost, s.faults(), cmp.Or(s.codes(), "-")))
	}
	for _, bin := range r.Bins {
		bins = append(bins, bin.cells())
	}
	return steps, bins
}

// Legend says what the tables' numbers mean.
func (r *Result) Legend() string {
	legend := snrDefinition + "\nRates are of detectable symbol errors, before any decoding, in the frames that were found.\n"
	if slices.ContainsFunc(r.Steps, func(s Step) bool { return s.EDML.Doubtful || s.CML.Doubtful }) {
		legend += "* The lost frames could move this rate beyond its interval.\n"
	}
	return legend
}

// CSV returns a line for each step, then for each bin.
func (r *Result) CSV() []byte {
	var text strings.Builder
	text.WriteString("version,group,tx_gain,frames_lost,radio_faults,snr_db,frames,symbols")
	for _, detector := range []string{"ed_ml", "c_ml"} {
		fmt.Fprintf(&text, ",%[1]s_errors,%[1]s_rate,%[1]s_low,%[1]s_high,%[1]s_simulated", detector)
	}
	text.WriteString(",ed_ml_charged,c_ml_charged,findings")
	line := func(lead string, row Row, findings string) {
		fmt.Fprintf(&text, "\n%d,%s,", resultVersion, lead)
		if row.Frames == 0 {
			text.WriteString(",0,0" + strings.Repeat(",", 5*detectors) + ",1,1," + findings)
			return
		}
		fmt.Fprintf(&text, "%.3f,%d,%d", row.SNRdB, row.Frames, row.Symbols)
		for _, rate := range []Rate{row.EDML, row.CML} {
			fmt.Fprintf(&text, ",%d,%.6g,%.6g,%.6g,%.6g", rate.Errors, rate.Rate, rate.Low, rate.High, rate.Simulated.Rate)
		}
		fmt.Fprintf(&text, ",%.6g,%.6g,%s", row.EDML.Charged, row.CML.Charged, findings)
	}
	for _, s := range r.Steps {
		line(fmt.Sprintf("step,%g,%d,%d", s.TX.Gain[0], s.FramesLost, s.faults()), s.Row, s.codes())
	}
	for _, bin := range r.Bins {
		line("bin,,,", bin, "")
	}
	return []byte(text.String() + "\n")
}

// Figure draws the steps beside the bins.
func (r *Result) Figure() report.Figure {
	var steps []Row
	source := "measured"
	for _, s := range r.Steps {
		steps = append(steps, s.Row)
		if strings.Contains(strings.Join(s.RX.Boards, ""), "simulated") {
			source = "on a simulated radio"
		}
	}
	return report.Figure{Description: snrDefinition, Panels: []report.Panel{
		panel("Frames grouped by gain", "Mean measured SNR (dB)", source, "simulation, Rayleigh", steps),
		panel("Frames grouped by their own SNR", "Measured SNR of the frame (dB)", source, "simulation, fixed total power", r.Bins),
	}}
}

func panel(title, axis, source, model string, rows []Row) report.Panel {
	var most int64
	for _, row := range rows {
		most = max(most, row.Frames)
	}
	rows = slices.DeleteFunc(slices.Clone(rows), func(row Row) bool { return row.Frames < min(minFramesDrawn, most) })
	slices.SortFunc(rows, func(a, b Row) int { return cmp.Compare(a.SNRdB, b.SNRdB) })
	p := report.Panel{Title: title, XLabel: axis, YLabel: "Symbol error rate (detectable)"}
	for style, name := range detectorNames {
		name = strings.ToUpper(name)
		measured := report.Series{Name: name + ", " + source, Style: style}
		simulated := report.Series{Name: name + ", " + model, Style: style, Theory: true}
		lowestBound := math.Inf(1)
		for _, row := range rows {
			rate := [detectors]Rate{row.EDML, row.CML}[style]
			// The last bins hold ever fewer frames, and their rising bounds would read as a rising curve.
			if rate.Errors > 0 || rate.High <= lowestBound {
				measured.Points = append(measured.Points, report.Point{X: row.SNRdB, Y: rate.Rate, Low: rate.Low, High: rate.High, Doubtful: rate.Doubtful})
			}
			if rate.Errors == 0 {
				lowestBound = min(lowestBound, rate.High)
			}
			if e := rate.Simulated; e.RelativeWidth() < 0.7 {
				simulated.Points = append(simulated.Points, report.Point{X: row.SNRdB, Y: e.Rate})
			}
		}
		p.Series = append(p.Series, measured, simulated)
	}
	return p
}
