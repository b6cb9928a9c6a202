package paper

import (
	"fmt"
	"math"
	"strings"

	"github.com/smflow/smflow/internal/analysis/stats"
	"github.com/smflow/smflow/internal/ui/report"
)

const (
	snrLabel  = "SNR per receive antenna (dB)"
	rateLabel = "Detectable symbol error rate"
	lowestY   = 1e-6
	// firstFigure is the paper's number for its first figure of results.
	firstFigure = 4
)

// figures returns the counterparts of the paper's result figures, in its order.
func (s *Study) figures() []report.Figure {
	return []report.Figure{
		s.theoryFigure(),
		{Panels: []report.Panel{s.detectorPanel(2), s.detectorPanel(4)}},
		{Panels: []report.Panel{
			s.sizePanel("$N_t$ = 2, 30 dB", "Levels $M$", overLevels),
			s.sizePanel("4-PAM, 30 dB", "Transmit antennas $N_t$", overAntennas),
		}},
		s.waveformFigure(),
	}
}

func plotted(x float64, e stats.Estimate) report.Point {
	return report.Point{X: x, Y: e.Rate, Low: e.Low, High: e.High}
}

func detectable(p Point) stats.Estimate { return p.Detectable }

func (s *Study) measured(name string, style int, link Setup, rate func(Point) stats.Estimate) report.Series {
	series := report.Series{Name: name, Style: style}
	for _, p := range s.curve(link) {
		series.Points = append(series.Points, plotted(p.SNRdB, rate(p)))
	}
	return series
}

// formula draws a rate every stepDB, as far as a link was measured.
func (s *Study) formula(name string, style int, link Setup, stepDB float64, rate func(snrDB float64) float64) report.Series {
	series := report.Series{Name: name, Style: style, Theory: true}
	curve := s.curve(link)
	if len(curve) == 0 {
		return series
	}
	last := curve[len(curve)-1].SNRdB
	for _, snrDB := range append(steps(0, stepDB, last-stepDB/2), last) {
		// A formula clipped to one says nothing.
		if y := rate(snrDB); y < 1 {
			series.Points = append(series.Points, report.Point{X: snrDB, Y: y})
		}
	}
	return series
}

func (s *Study) theoryFigure() report.Figure {
	var figure report.Figure
	for _, link := range analysed {
		figure.Panels = append(figure.Panels, report.Panel{
			Title: "ED-ML, " + link.shape(), XLabel: snrLabel, YLabel: rateLabel,
			Series: []report.Series{
				s.measured("simulated", 0, link, detectable),
				s.formula("(30), integrals", 1, link, 4, func(snrDB float64) float64 { return analysis(link, snrDB, 0) }),
				s.formula("(30), 20 terms", 2, link, 1, func(snrDB float64) float64 { return analysis(link, snrDB, paperTerms) }),
				s.formula("asymptote", 3, link, 1, func(snrDB float64) float64 { return link.at(snrDB).Asymptote() }),
			},
		})
	}
	symbol := func(p Point) stats.Estimate { return p.Symbol }
	figure.Panels = append(figure.Panels, report.Panel{
		Title: "The zero-level floor, " + testbed.shape(), XLabel: snrLabel, YLabel: "Symbol error rate", Source: "simulated",
		Series: []report.Series{
			s.measured("levels from 0, detectable", 0, testbed, detectable),
			s.measured("levels from 0, all errors", 1, testbed, symbol),
			s.measured("levels from 1, all errors", 2, withoutZero, symbol),
			s.formula("floor", 1, testbed, 3, func(snrDB float64) float64 { return testbed.at(snrDB).Floor() }),
		},
	})
	return figure
}

func receiverName(link Setup) string {
	return fmt.Sprintf("%s, $N_r$ = %d", strings.ToUpper(link.Detector), link.Nr)
}

func (s *Study) detectorPanel(m int) report.Panel {
	panel := report.Panel{
		Title:  fmt.Sprintf("%g bit/s/Hz: $N_t$ = 2, %d-PAM", math.Log2(float64(2*m)), m),
		XLabel: snrLabel, YLabel: rateLabel, Source: "simulated", YLimits: report.Limits{Min: new(lowestY)},
	}
	for style, link := range compared(m) {
		panel.Series = append(panel.Series, s.measured(receiverName(link), style, link, detectable))
	}
	return panel
}

func (s *Study) sizePanel(title, axis string, links func(size int) []Setup) report.Panel {
	panel := report.Panel{Title: title, XLabel: axis, YLabel: rateLabel, Source: "simulated", LogX: true}
	for style, link := range links(sizes[0]) {
		series := report.Series{Name: receiverName(link), Style: style}
		for _, size := range sizes {
			series.Points = append(series.Points, plotted(float64(size), s.rate(links(size)[style], fixedSNRdB)))
		}
		panel.Series = append(panel.Series, series)
	}
	return panel
}

func (s *Study) waveformFigure() report.Figure {
	rates := report.Panel{Title: "Simulated waveform link, " + testbed.shape(), XLabel: snrLabel, YLabel: rateLabel + " in frames found"}
	for i, link := range testbedPair {
		name := strings.ToUpper(link.Detector)
		ideal := s.formula(name+", ideal", i, link.waveform(), 3, func(snrDB float64) float64 { return s.rate(link, snrDB).Rate })
		waveform := s.measured(name+", waveform", i, link.waveform(), detectable)
		for j, p := range s.curve(link.waveform()) {
			waveform.Points[j].Doubtful = p.LossMatters
		}
		rates.Series = append(rates.Series, waveform, ideal)
	}
	// Both detectors follow the same synchroniser, so they lose the same frames.
	lost := s.measured("frames lost", 0, testbed.waveform(), func(p Point) stats.Estimate {
		return stats.Binomial(p.FramesLost, p.FramesLost+p.FramesFound)
	})
	frames := report.Panel{Title: "Frames that the receiver did not find", XLabel: snrLabel, YLabel: "Share of frames sent", Series: []report.Series{lost}}
	return report.Figure{Panels: []report.Panel{rates, frames}}
}
