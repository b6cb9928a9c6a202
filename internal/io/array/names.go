package array

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/io/table"
)

// partNames are the words by which people tell a real part from its imaginary one.
var partNames = [][2]string{
	{"real", "imag"}, {"real", "imaginary"}, {"re", "im"}, {"i", "q"},
	{"inphase", "quadrature"}, {"in-phase", "quadrature"}, {"in_phase", "quadrature"}, {"in phase", "quadrature"},
}

// JoinPairs makes one complex array of each two real ones whose names say so,
// as I and Q do, or rx0_re and rx0_im.
func JoinPairs(arrays []Array) []Array {
	unpaired := map[string]int{}
	for i, a := range arrays {
		if !a.Type.Complex {
			unpaired[pairingName(a.Name)] = i
		}
	}
	arrays = slices.Clone(arrays)
	for i, a := range arrays {
		if a.Type.Complex || a.Parts == nil {
			continue
		}
		for _, name := range imaginaryNames(pairingName(a.Name)) {
			if q, ok := unpaired[name]; ok && q != i && CanJoin(a, arrays[q]) {
				arrays[i], arrays[q] = Join(a, arrays[q]), Array{}
				break
			}
		}
	}
	return Filter(arrays, func(a Array) bool { return a.Parts != nil })
}

// pairingName leaves out a unit of amplitude, since I may be in mV and Q in V.
func pairingName(name string) string {
	if bare, unit := table.SplitUnit(name); unit.Quantity == table.Amplitude {
		name = bare
	}
	return strings.ToLower(name)
}

// imaginaryNames lists what the partner of a real part may be called.
func imaginaryNames(name string) (names []string) {
	const longestName = 256
	for _, words := range partNames {
		for at := range min(len(name), longestName) {
			if rest, ok := strings.CutPrefix(name[at:], words[0]); ok {
				names = append(names, name[:at]+words[1]+rest)
			}
		}
	}
	return names
}

// CanJoin reports whether two arrays can be the parts of a complex one.
func CanJoin(re, im Array) bool {
	return !re.Type.Complex && re.Type == im.Type && re.ColumnMajor == im.ColumnMajor && slices.Equal(re.Shape, im.Shape)
}

// Join makes a complex array of two that [CanJoin].
func Join(re, im Array) Array {
	both := re
	if im.Unit.Quantity == table.Decibels {
		both.Unit = im.Unit
	}
	both.Name, both.Type.Complex, both.Parts = re.Name+"+"+OwnName(im.Name), true, []Part{re.Parts[0], im.Parts[0]}
	if re.Verify != nil && im.Verify != nil {
		both.Verify = func(ctx context.Context) error { return cmp.Or(re.Verify(ctx), im.Verify(ctx)) }
	}
	return both
}

// arePartners reports whether two names are those of a real and an imaginary part, in either order.
func arePartners(a, b string) bool {
	a, b = pairingName(a), pairingName(b)
	return slices.Contains(imaginaryNames(a), b) || slices.Contains(imaginaryNames(b), a)
}

// namesData reports whether a name is that of a gain or a part, which is no index however it rises.
func namesData(name string) bool {
	return partName.MatchString(name) || matrixElement.MatchString(name)
}

// plainName reduces a name to its letters and digits, and returns the size of its unit.
func plainName(name string) (plain string, scale float64) {
	name, unit := table.SplitUnit(name)
	return strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || '0' <= r && r <= '9' {
			return r
		}
		return -1
	}, strings.ToLower(OwnName(name))), unit.Scale()
}

// What variables, TDMS and instruments call things, as plainName gives them.
var (
	timeNames = strings.Fields("t time times timestamp timestamps seconds xvalue tvec timevector timeaxis")
	rateNames = strings.Fields(`samplerate fs samprate samplingrate samplingfrequency samplefrequency samplingfreq fsample fsamp
		iqrate nirfiqrate rxrate ch1clock clock sr rate`)
	periodNames = strings.Fields(`wfincrement xdelta deltax dt sampleinterval samplinginterval sampleperiod samplingperiod xincrement tsample ts
		increment xinc tinc timeincrement timestep timeinterval tinterval deltat hresolution`)
	frequencyNames = strings.Fields(`centerfrequency centrefrequency centerfreq centrefreq carrierfrequency carrierfreq fc
		nirfcarrierfrequency inputcenter ch1cfrequency rxfreq`)
)

// isKnown reports whether a property gives a rate, a period or a frequency.
func isKnown(p Property) bool {
	name, _ := plainName(p.Name)
	return slices.Contains(slices.Concat(rateNames, periodNames, frequencyNames), name)
}

// IsTime reports whether an array's name says that it is an axis of time.
func (a Array) IsTime() bool { return !a.Type.Complex && isTime(a.Name, a.Unit) }

func isTime(name string, unit table.Unit) bool {
	plain, _ := plainName(name)
	return unit.Quantity == table.Time || slices.Contains(timeNames, plain)
}

// SampleRates returns the properties that give an array's sample rate, as
// samples a second, with the most trusted first.
func (f *File) SampleRates(a Array) []Property {
	rates := f.named(a, rateNames)
	for _, period := range f.named(a, periodNames) {
		// 8.33333e-08 s stands for 12 MS/s.
		bits := 64
		if float64(float32(period.Value)) == period.Value {
			bits = 32
		}
		digits := strings.Index(strconv.FormatFloat(period.Value, 'e', -1, bits), "e") - 1
		rates = append(rates, Property{period.Name, simplest(1/period.Value, 5*math.Pow10(-min(max(digits, 6), 14)))})
	}
	if len(rates) == 0 {
		rates = f.ratesOfTimes(a)
	}
	return slices.DeleteFunc(rates, func(p Property) bool { return p.Value > 1e12 })
}

// Frequency returns an array's centre frequency, or 0 if the file does not give it.
func (f *File) Frequency(a Array) float64 {
	return append(f.named(a, frequencyNames), Property{})[0].Value
}

// named finds positive properties. Those in the array's own structure hide the rest.
func (f *File) named(a Array, names []string) (found []Property) {
	all := slices.Concat(a.Properties, f.Properties)
	rank := func(p Property) int {
		name, _ := plainName(p.Name)
		return slices.Index(names, name)
	}
	for _, p := range all {
		if _, unit := plainName(p.Name); rank(p) >= 0 && p.Value > 0 && p.Value*unit < math.MaxFloat32 {
			found = append(found, Property{p.Name, p.Value * unit})
		}
	}
	slices.SortStableFunc(found, func(p, q Property) int { return rank(p) - rank(q) })
	foreign := func(p Property) bool { return Owner(p.Name) != Owner(a.Name) }
	if own := slices.DeleteFunc(slices.Clone(found), foreign); len(own) > 0 && !f.Columns {
		return own
	}
	return found
}

// simplest returns the number of fewest digits within a relative tolerance of x.
func simplest(x, tolerance float64) float64 {
	for digits := range 15 {
		if short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits, 64), 64); math.Abs(short-x) <= tolerance*x {
			return short
		}
	}
	return x
}

// IsOwn reports whether smflow saved an array to describe the others.
func (a Array) IsOwn() bool { return strings.HasPrefix(a.Name, OwnPrefix) }
