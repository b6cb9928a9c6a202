package cli

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/smflow/smflow/internal/ui/report"
)

// plotLook holds the flags of plot that leave the curves as they are.
type plotLook struct {
	flags                            *pflag.FlagSet
	preset, size, legend, xlim, ylim string
	fontPt                           float64
	dpi                              int

	panel    report.Panel
	pageSize report.Size
}

func (l *plotLook) bind(flags *pflag.FlagSet) {
	l.flags = flags
	flags.StringVar(&l.preset, "preset", "screen", "the `SIZE` and type: screen, ieee (one column: 89 mm, 8 pt, no title) or ieee-wide (182 mm)")
	flags.StringVar(&l.size, "size", "", "the `WIDTHxHEIGHT` in mm, cm, in or pt, such as 89x70mm, or the width alone")
	flags.Float64Var(&l.fontPt, "font-size", 0, "the size of the type, in `POINTS` (default: the preset's)")
	flags.IntVar(&l.dpi, "dpi", 0, "a PNG's `DOTS` per inch (default: 180, or 600 for ieee)")
	flags.StringVar(&l.xlim, "xlim", "", "the horizontal axis's `LOW:HIGH`; either may be left out")
	flags.StringVar(&l.ylim, "ylim", "", "the vertical axis's `LOW:HIGH`, such as 1e-6:1")
	flags.StringVar(&l.panel.Title, "title", "", `the `+"`TEXT`"+` above the figure, or "" for none (default: what the curves share)`)
	flags.StringVar(&l.panel.XLabel, "xlabel", "", "the `TEXT` below the horizontal axis")
	flags.StringVar(&l.panel.YLabel, "ylabel", "", "the `TEXT` beside the vertical axis")
	flags.StringVar(&l.legend, "legend", "", "its `PLACE`: "+strings.Join(report.PlaceNames, ", ")+" (default: below, or best for ieee)")
	flags.BoolVar(&l.panel.NoErrorBars, "no-error-bars", false, "leave out the intervals")
}

func (l *plotLook) forPrint() bool { return l.preset != "screen" }

func (l *plotLook) parse() (err error) {
	var known bool
	if l.pageSize, known = report.Presets[l.preset]; !known {
		return fmt.Errorf("--preset %s: use one of %s", l.preset, strings.Join(slices.Sorted(maps.Keys(report.Presets)), ", "))
	}
	if l.legend == "" && l.forPrint() {
		l.legend = "best"
	}
	l.panel.Legend = report.Place(slices.Index(report.PlaceNames, cmp.Or(l.legend, "below")))
	l.pageSize.FontPt, l.pageSize.DPI = cmp.Or(l.fontPt, l.pageSize.FontPt), cmp.Or(l.dpi, l.pageSize.DPI)
	switch {
	case l.panel.Legend < 0:
		return fmt.Errorf("--legend %s: use one of %s", l.legend, strings.Join(report.PlaceNames, ", "))
	case !(l.pageSize.FontPt >= 4 && l.pageSize.FontPt <= 72):
		return fmt.Errorf("--font-size %g: use 4 to 72 points", l.fontPt)
	case l.pageSize.DPI < 30 || l.pageSize.DPI > 2400:
		return fmt.Errorf("--dpi %d: use 30 to 2400", l.dpi)
	}
	if l.panel.XLimits, err = parseLimits("--xlim", l.xlim); err != nil {
		return err
	}
	if l.panel.YLimits, err = parseLimits("--ylim", l.ylim); err != nil || l.size == "" {
		return err
	}
	l.pageSize.WidthMM, l.pageSize.HeightMM, err = parseSize(l.size)
	return err
}

// apply gives the title to the first panel, and the vertical axis to the last, which holds the rates.
func (l *plotLook) apply(drawing *report.Figure) {
	drawing.Size = l.pageSize
	for i := range drawing.Panels {
		p := &drawing.Panels[i]
		p.Legend, p.NoErrorBars = l.panel.Legend, l.panel.NoErrorBars
		if l.xlim != "" {
			p.XLimits = l.panel.XLimits
		}
		if l.flags.Changed("xlabel") {
			p.XLabel = l.panel.XLabel
		}
	}
	first, last := &drawing.Panels[0], &drawing.Panels[len(drawing.Panels)-1]
	if l.flags.Changed("title") || l.forPrint() { // in print, the caption does its work
		first.Title = l.panel.Title
	}
	if last.YLimits = l.panel.YLimits; l.flags.Changed("ylabel") {
		last.YLabel = l.panel.YLabel
	}
}

func parseLimits(flag, text string) (limits report.Limits, err error) {
	if text == "" {
		return limits, nil
	}
	wrong := fmt.Errorf("%s %s: write LOW:HIGH, such as 0:30 or 1e-6:1; either may be left out", flag, text)
	ends := strings.Split(strings.Replace(text, ",", ":", 1), ":")
	if len(ends) != 2 {
		return limits, wrong
	}
	for i, end := range []**float64{&limits.Min, &limits.Max} {
		if word := strings.TrimSpace(ends[i]); word != "" {
			x, err := strconv.ParseFloat(word, 64)
			if *end = &x; err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
				return limits, wrong
			}
		}
	}
	return limits, nil
}

var sizePattern = regexp.MustCompile(`^([0-9.]+)(mm|cm|in|pt)?(?:[x×,]([0-9.]+)(mm|cm|in|pt)?)?$`)

// parseSize returns millimetres, and a height of 0 if there is none.
func parseSize(text string) (width, height float64, err error) {
	const least, most = 20, 2000
	parts := sizePattern.FindStringSubmatch(strings.ReplaceAll(strings.ToLower(text), " ", ""))
	if parts == nil {
		return 0, 0, fmt.Errorf("--size %s: write WIDTHxHEIGHT and a unit, such as 89x70mm or 3.5x2.6in", text)
	}
	length := func(number, unit string) float64 {
		x, _ := strconv.ParseFloat(number, 64)
		return x * map[string]float64{"": 1, "mm": 1, "cm": 10, "in": 25.4, "pt": 25.4 / 72}[unit]
	}
	width, height = length(parts[1], cmp.Or(parts[2], parts[4])), length(parts[3], cmp.Or(parts[4], parts[2]))
	if max(width, height) > most || width < least || parts[3] != "" && height < least {
		return 0, 0, fmt.Errorf("--size %s: use %d to %d mm a side, or add a unit, as in 3.5x2.6in", text, least, most)
	}
	return width, height, nil
}
