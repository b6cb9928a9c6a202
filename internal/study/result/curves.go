package result

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Curve is the points of one counter that differ only in one variable.
type Curve struct {
	Counter string
	Vars    Vars // the other swept ones
	Points  []Point
	Indices []int // of those in the result
}

// movesWith reports whether a variable follows from x, as when they are swept together.
func (r *Result) movesWith(x, name string) bool {
	at, values := map[Value]Value{}, map[Value]bool{}
	for _, p := range r.Points {
		if value, seen := at[p.Vars[x]]; seen && value != p.Vars[name] {
			return false
		}
		at[p.Vars[x]], values[p.Vars[name]] = p.Vars[name], true
	}
	return len(values) > 1 && len(values) == len(at)
}

// Curves groups the points along the variable x, in its order if it is a number.
func (r *Result) Curves(x string) []*Curve {
	var curves []*Curve
	byKey := map[string]*Curve{}
	others := slices.DeleteFunc(slices.Clone(r.Over), func(name string) bool { return name == x || r.movesWith(x, name) })
	places := make([]float64, len(r.Points))
	for i, p := range r.Points {
		places[i], _ = p.Vars[x].Number()
		vars := Vars{}
		for _, name := range others {
			vars[name] = p.Vars[name]
		}
		for _, counter := range p.Results.Names() {
			key := fmt.Sprintf("%q %q", counter, vars)
			if byKey[key] == nil {
				byKey[key] = &Curve{Counter: counter, Vars: vars}
				curves = append(curves, byKey[key])
			}
			byKey[key].Indices = append(byKey[key].Indices, i)
		}
	}
	for _, c := range curves {
		slices.SortStableFunc(c.Indices, func(i, j int) int { return cmp.Compare(places[i], places[j]) })
		for _, i := range c.Indices {
			c.Points = append(c.Points, r.Points[i])
		}
	}
	return curves
}

const snrVariable, ebN0Variable = "snr_db", "ebn0_db"

// isSNR reports whether a variable, or a block's parameter, is named as the SNR or Eb/N0 is.
func isSNR(name string) bool {
	name = name[strings.LastIndex(name, ".")+1:]
	return name == snrVariable || name == ebN0Variable
}

// SNRVariable returns the swept variable that sets the SNR or Eb/N0 in dB, or "".
func (r *Result) SNRVariable() string {
	if r.Stop.Target.Set() {
		return snrVariable
	}
	for _, name := range r.Over {
		setsModel := !slices.ContainsFunc(r.Points, func(p Point) bool {
			x, _ := p.Vars[name].Number()
			for _, m := range p.Models {
				return m.SNRdB != x
			}
			return true
		})
		if setsModel || isSNR(name) {
			return name
		}
	}
	return ""
}
