// Package report draws error-rate figures that stay legible in greyscale.
//
// In any text, _{…} is a subscript and ^{…} a superscript. Between dollar signs
// letters are italic, and a script of one character needs no braces.
package report

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"strings"
)

// Point is a value with its 95 % interval. Low and High are zero where there is no
// interval. A Y of zero with a positive High is drawn as an upper bound.
type Point struct {
	X, Y, Low, High float64
	XLow, XHigh     float64 // an interval along the axis, or zero
	// Doubtful marks a point that its lost frames could move beyond its interval.
	Doubtful bool
}

// Series is one curve.
type Series struct {
	Name   string // for the legend, which leaves out a series without one
	Points []Point
	// Style picks the marker and the colour. Give a measured curve and its
	// theory the same one, and other curves 0, 1, 2 and so on.
	Style int
	// Theory draws a broken line without markers, which does not extend the axis
	// downwards. Those of one name share a dash pattern and a line of the legend.
	Theory bool
}

// Limits are the ends of an axis. One that is nil follows the data.
type Limits struct{ Min, Max *float64 }

func (l Limits) allow(v float64) bool {
	return (l.Min == nil || v >= *l.Min) && (l.Max == nil || v <= *l.Max)
}

// Panel is one pair of axes, with its legend.
type Panel struct {
	Title, XLabel, YLabel string
	Series                []Series
	// Source, such as "simulated", is what the legend says of all solid curves.
	Source           string
	LogX             bool     // for counts such as M or N_t; each X gets a tick
	XNames           []string // if set, X is an index into these
	LinearY          bool
	XLimits, YLimits Limits
	Legend           Place
	NoErrorBars      bool
}

// Size is that of one panel. A zero field takes its default.
type Size struct {
	WidthMM float64
	// HeightMM includes the legend. By default a legend below the axes adds to it.
	HeightMM float64
	FontPt   float64
	DPI      int // of a PNG
}

// Presets are the sizes that have a name. IEEE journals set figures in one
// column of 3.5 inches, or across both in 7.16.
var Presets = map[string]Size{
	"screen":    {WidthMM: 130, FontPt: 10, DPI: 180},
	"ieee":      {WidthMM: 89, FontPt: 8, DPI: 600},
	"ieee-wide": {WidthMM: 182, HeightMM: 90, FontPt: 8, DPI: 600},
}

// Figure is a grid of panels.
type Figure struct {
	Panels  []Panel
	Columns int // 0 puts up to two side by side
	Size    Size
	// Title and Description are not drawn, but go into the file's metadata.
	Title, Description string
}

// FormatOf returns the picture format that a file's name asks for.
func FormatOf(path string) (string, error) {
	switch format := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), ".")); format {
	case "svg", "pdf", "png":
		return format, nil
	}
	return "", fmt.Errorf("%s: cannot tell the picture format; end the name in .svg, .pdf or .png", path)
}

// Render returns the figure as "svg", "pdf" or "png".
func (f Figure) Render(format string) ([]byte, error) {
	page, err := f.layOut()
	if err != nil {
		return nil, err
	}
	switch format {
	case "svg":
		return page.svg()
	case "pdf":
		return page.pdf()
	case "png":
		return page.png()
	}
	return nil, fmt.Errorf("unknown picture format %q; use svg, pdf or png", format)
}

// Check returns the error that Render would, or else notes on what a reader of
// the figure will miss.
func (f Figure) Check() (notes []string, err error) {
	page, err := f.layOut()
	for _, p := range page.panels {
		notes = append(notes, p.notes()...)
	}
	return notes, err
}

var errEmpty = errors.New("the figure has nothing to draw")

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
