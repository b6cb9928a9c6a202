package figure

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/config/spell"
	"github.com/smflow/smflow/internal/study/result"
)

// linear reports whether something other than a rate is drawn.
func (p Plot) linear() bool { return p.Y != "" || slices.ContainsFunc(p.Columns, isInformation) }

// measureNamed also takes a measure's name without its block, if no other block has one so named.
func (in *Input) measureNamed(name string) (string, bool) {
	if in.Result == nil {
		return "", false
	}
	names := in.Result.MeasureNames()
	if slices.Contains(names, name) {
		return name, true
	}
	names = slices.DeleteFunc(names, func(full string) bool { return !strings.HasSuffix(full, "."+name) })
	if len(names) != 1 {
		return "", false
	}
	return names[0], true
}

func (p Plot) checkY() error {
	for _, in := range p.Inputs {
		switch _, has := in.measureNamed(p.Y); {
		case p.Y == "" || has || in.table != nil:
		case in.Result == nil || len(in.Result.MeasureNames()) == 0:
			return fmt.Errorf("--y %s: %s has no measures; a block reports them with env.Mean or env.Sum", p.Y, in.Label)
		default:
			return fmt.Errorf("--y %s: in %s, %s", p.Y, in.Label, spell.Hint(p.Y, in.Result.MeasureNames(), "measures"))
		}
	}
	return nil
}

// measure returns one of a point's measures, by the name that the user gave.
func (c *curve) measure(point result.Point, name string) (result.Measured, bool) {
	if c.measures == nil {
		c.measures = map[string]string{}
	}
	if _, known := c.measures[name]; !known {
		c.measures[name], _ = c.input.measureNamed(name)
	}
	if c.measures[name] == "" {
		return result.Measured{}, false
	}
	m, has := point.Results[c.counter].AllMeasures()[c.measures[name]]
	return m, has
}

// at returns a point's variable or measure, or "".
func (c *curve) at(point result.Point, x string) result.Value {
	if value := point.Vars[x]; value != "" {
		return value
	}
	if m, has := c.measure(point, x); has {
		return result.Value(strconv.FormatFloat(m.Value, 'g', -1, 64))
	}
	return ""
}

func ends(m result.Measured) (low, high float64) {
	if m.Low == nil || m.High == nil {
		return 0, 0
	}
	return *m.Low, *m.High
}

// forTarget returns the plot of the SNR that each curve needs, if that is asked for or is what was swept.
func (p Plot) forTarget() (Plot, error) {
	for _, in := range p.Inputs {
		if r := in.Result; r != nil && !p.Target.Set() && !isSNR(p.X) && (p.Y == "" || isSNR(p.Y)) && (len(r.Over) > 1 || p.X != "") {
			p.Target = r.Stop.Target
		}
	}
	if !p.Target.Set() {
		return p, nil
	}
	if p.Y = cmp.Or(p.Y, snr); p.Y != snr && p.Y != ebN0 || isSNR(p.X) {
		return p, fmt.Errorf("--target draws %s or, with --y, %s over another variable; leave out --x or --y", snr, ebN0)
	}
	p.Inputs = slices.Clone(p.Inputs)
	for i, in := range p.Inputs {
		switch {
		case in.table != nil:
			continue
		case in.Result == nil || in.Result.SNRVariable() == "":
			return p, fmt.Errorf("--target: %s is no sweep over the SNR", in.Label)
		}
		needs := *in
		needs.Result, p.Inputs[i] = p.requiredOf(in), &needs
	}
	if p.X == "" && !slices.ContainsFunc(p.Inputs, func(in *Input) bool { return in.firstSwept() != "" }) {
		return p, fmt.Errorf("--target: nothing but the SNR was swept; name a variable to draw along with --x")
	}
	return p, nil
}

// requiredOf returns a result with a point for each curve, whose measures are the SNR and Eb/N0 that it needs.
func (p Plot) requiredOf(in *Input) *result.Result {
	r := *in.Result
	along := r.SNRVariable()
	r.Stop, r.Points = result.Rules{}, nil
	r.Over = slices.DeleteFunc(slices.Clone(r.Over), func(name string) bool { return name == along })
	for _, need := range in.Result.Required(p.Target) {
		vars := maps.Clone(need.Curve.Points[0].Vars)
		take(vars, along, snr, ebN0)
		counts := result.Counts{}
		counts.Measures = map[string]result.Measured{}
		if need.SNRdB != nil {
			counts.Measures[snr] = result.Measured{Value: *need.SNRdB, Low: need.Low, High: need.High}
		}
		if need.EbN0dB != nil {
			low, high := *need.EbN0dB+*need.Low-*need.SNRdB, *need.EbN0dB+*need.High-*need.SNRdB
			counts.Measures[ebN0] = result.Measured{Value: *need.EbN0dB, Low: &low, High: &high}
		}
		r.Points = append(r.Points, result.Point{Vars: vars, Results: result.Results{need.Counter: counts}})
	}
	return &r
}
