package table

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Quantity is what a unit measures.
type Quantity int

// The quantities. The zero value is that of a column which states no unit.
const (
	Unstated  Quantity = iota
	Unknown            // a unit is stated, but not understood
	Ratio              // per cent, a power of ten, or a plain number
	Time               // in seconds
	Frequency          // in hertz, or samples a second
	Amplitude          // in volts or amperes
	Power              // in watts
	Decibels
	Magnitude // that was stated in decibels, and has been made linear
	Angle     // in radians
)

// Unit is what a heading, a row of units or a variable's name says of some numbers.
type Unit struct {
	Text     string // as it is written
	Quantity Quantity
	size     float64 // in the quantity's own unit; 0 for 1
}

// Scale is the factor to the quantity's own unit: 1e-3 for mV, 0.01 for %, and 1 for dB or no unit.
func (u Unit) Scale() float64 {
	if u.size == 0 {
		return 1
	}
	return u.size
}

// Matters reports whether numbers in this unit are wrong if they are taken as they stand.
func (u Unit) Matters() bool { return u.Scale() != 1 || u.Quantity == Decibels }

// prefix is for units that have one. A code page's µ is not UTF-8, so it matches as U+FFFD.
const prefix = `([GgMmKkUunNpPµμ\x{FFFD}]|(?i:giga|mega|kilo|milli|micro|nano|pico))?`

var spelt = []struct {
	pattern  *regexp.Regexp
	quantity Quantity
	size     float64
}{
	{whole(`(?i:db(?:m|w|v|fs|c|i|r|u|[mµμu\x{FFFD}]v)?|decibels?)`), Decibels, 1},
	{whole(`(?i:%|per ?cent(?:age)?|pct)`), Ratio, 1e-2},
	{whole(`‰`), Ratio, 1e-3},
	{whole(`(?i:ppm)`), Ratio, 1e-6},
	{whole(`(?i:-|–|a\.? ?u\.?|arb\.?(?: units?)?|lin(?:ear)?|counts?|lsb|samples?|sequence|index|value)`), Ratio, 1},
	{whole(`(?i:deg(?:rees?)?|°)`), Angle, math.Pi / 180},
	{whole(`(?i:rad(?:ians?)?)`), Angle, 1},
	{whole(prefix + `(?i:hz|hertz|sa?/s|sps|samples?/s(?:ec(?:ond)?)?)`), Frequency, 1},
	{whole(prefix + `(?i:s|secs?|seconds?)`), Time, 1},
	{whole(`(?i:mins?|minutes?)`), Time, 60},
	{whole(prefix + `(?:A|(?i:v|v(?:rms|pp|pk)|volts?|amps?|amperes?))`), Amplitude, 1},
	{whole(prefix + `(?:W|(?i:watts?|v\^?2|v²))`), Power, 1},
}

func whole(pattern string) *regexp.Regexp { return regexp.MustCompile(`^` + pattern + `$`) }

// prefixSize goes by the quantity, not by case: fs_mhz is in MHz, and TIME_MS in ms.
func prefixSize(prefix string, quantity Quantity) float64 {
	switch strings.ToLower(prefix) {
	case "":
		return 1
	case "g", "giga":
		return 1e9
	case "mega":
		return 1e6
	case "k", "kilo":
		return 1e3
	case "m", "milli":
		if quantity == Frequency {
			return 1e6
		}
		return 1e-3
	case "n", "nano":
		return 1e-9
	case "p", "pico":
		return 1e-12
	}
	return 1e-6
}

// powerOfTen matches the factor in "x1e-3", "×10^-3" or "1e-6 s".
var powerOfTen = regexp.MustCompile(`^[x×*]?\s*(?:1[eE]|10\^\{?|10)(-\d{1,2})\}?\s*(.*)$`)

var leadIn = regexp.MustCompile(`^(in |(?i:units?)[:=] *)`)

// ParseUnit reads a unit by itself, such as "mV", "(µs)" or "Second".
func ParseUnit(text string) Unit {
	text = leadIn.ReplaceAllString(strings.Trim(text, "()[] "), "")
	if text == "" {
		return Unit{}
	}
	if m := powerOfTen.FindStringSubmatch(text); m != nil {
		exponent, _ := strconv.Atoi(m[1])
		rest := ParseUnit(m[2])
		if rest.Quantity == Unstated {
			rest.Quantity = Ratio
		}
		return Unit{text, rest.Quantity, math.Pow10(exponent) * rest.Scale()}
	}
	for _, s := range spelt {
		if m := append(s.pattern.FindStringSubmatch(text), ""); len(m) > 1 {
			return Unit{text, s.quantity, s.size * prefixSize(m[1], s.quantity)}
		}
	}
	return Unit{Text: text, Quantity: Unknown}
}

var (
	bracketed = regexp.MustCompile(`^(.+?)([\s_]*)[(\[]([^()\[\]]+)[)\]]$`)
	// endings match "Time in µs", "fs MS/s", "t/ms", "h11_dB", "BER%", "h11dB" and "CH2mV".
	endings = []*regexp.Regexp{
		regexp.MustCompile(`^(.+?)[\s_,]+(?:in[ _])?([^\s_]+)$`),
		regexp.MustCompile(`^(.+?)\s*/\s*([^\s/]+)$`),
		regexp.MustCompile(`^(.+?)(%|dB[mV]?)$`),
		regexp.MustCompile(`^(.+\d)([mµμu]V)$`),
	}
	// inside matches the unit in "CH1_mV_re", "dB(S21)", "20log10|h11|" and "Gain (dB) 11".
	inside = regexp.MustCompile(`(?:^|[\s_(\[])((?i:dbm?)|[mµμu]V|%|[12]0\s?\*?log(?:10)?)(?:[\s_()\[\]|])`)
)

// SplitUnit parts a heading such as "Time (µs)", "fs_MHz" or "BER [%]" into a name and a unit.
func SplitUnit(heading string) (name string, unit Unit) {
	if m := bracketed.FindStringSubmatch(heading); m != nil {
		if unit = ParseUnit(m[3]); unit.Quantity != Unknown {
			return m[1], unit
		}
		// Without a space, the brackets hold an index or an argument: H(2,1), real(x).
		if m[2] == "" || strings.Trim(m[3], "0123456789, ") == "" {
			unit = Unit{}
		}
	}
	for _, ending := range endings {
		// "Channel A" is not in amperes, nor snr_min in minutes, and T_s is a name of its own.
		if m := ending.FindStringSubmatch(heading); m != nil && !slices.Contains([]string{"A", "W", "min"}, m[2]) && !strings.HasSuffix(heading, "_s") {
			if u := ParseUnit(m[2]); u.Quantity > Ratio || u.Matters() {
				return m[1], u
			}
		}
	}
	if m := inside.FindStringSubmatch(heading); m != nil {
		if unit = ParseUnit(m[1]); unit.Quantity == Unknown {
			unit.Quantity = Decibels
		}
	}
	return heading, unit
}
