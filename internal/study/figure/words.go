package figure

import (
	"cmp"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/study/result"
)

// quantity is how a paper writes a variable.
type quantity struct {
	words, symbol, unit string
	// off is the value at which it goes without saying.
	off result.Value
}

func (q quantity) name() string { return cmp.Or(q.symbol, q.words) }

var quantities = map[string]quantity{
	"snr_db":      {symbol: "SNR", unit: "dB"},
	"ebn0_db":     {symbol: "$E_b/N_0$", unit: "dB"},
	"nt":          {words: "transmit antennas", symbol: "$N_t$"},
	"nr":          {words: "receive antennas", symbol: "$N_r$"},
	"active":      {words: "active antennas", symbol: "$N_a$", off: "1"},
	"m":           {words: "constellation size", symbol: "$M$"},
	"first_level": {words: "lowest level", off: "1"},
	"levels":      {words: "levels", off: "[]"},
	"k_factor":    {words: "Rician factor", symbol: "$K$"},
	"nakagami_m":  {words: "Nakagami shape", symbol: "$m$"},
	"tx_rho":      {words: "transmit correlation", symbol: "$ρ_t$", off: "0"},
	"rx_rho":      {words: "receive correlation", symbol: "$ρ_r$", off: "0"},
	"rho":         {words: "correlation", symbol: "$ρ$"},
	"csi_error":   {words: "CSI error variance", off: "0"},
	"csi_age":     {words: "age of the CSI", symbol: "$f_Dτ$", off: "0"},
	"doppler_hz":  {words: "Doppler shift", symbol: "$f_D$", unit: "Hz", off: "0"},
	"coherence":   {words: "fade length"},
	"powers_db":   {words: "path powers", unit: "dB", off: "[]"},
	"delays_ns":   {words: "path delays", unit: "ns", off: "[]"},
	"taps":        {words: "taps", off: "[]"},
	"code":        {words: "code", off: `"none"`},
	"code_rate":   {words: "code rate", symbol: "$R$"},
	"terms":       {words: "terms of the series", off: "0"},
	"sps":         {words: "samples per symbol"},
	"rolloff":     {words: "roll-off"},
	"training":    {words: "training symbols"},
	"frame_bits":  {words: "bits per frame"},

	"carrier_hz":      {words: "carrier offset", unit: "Hz"},
	"clock_ppm":       {words: "clock offset", unit: "ppm"},
	"dc_db":           {words: "DC offset", unit: "dB"},
	"leak_db":         {words: "LO leakage", unit: "dB"},
	"clip_db":         {words: "amplifier headroom", unit: "dB"},
	"iq_gain_db":      {words: "IQ gain imbalance", unit: "dB"},
	"iq_phase_deg":    {words: "IQ phase imbalance", unit: "degrees"},
	"drop_every":      {words: "samples between drops"},
	"interferer_db":   {words: "interferer's power", unit: "dB"},
	"interferer_hz":   {words: "interferer's offset", unit: "Hz"},
	"tx_carrier_hz":   {words: "transmit carrier offsets", unit: "Hz"},
	"rx_carrier_hz":   {words: "receive carrier offsets", unit: "Hz"},
	"adc_bits":        {words: "ADC bits"},
	"adc_headroom_db": {words: "ADC headroom", unit: "dB"},
}

var (
	units    = map[string]string{"db": "dB", "hz": "Hz", "ppm": "ppm", "deg": "degrees", "ns": "ns"}
	spelling = map[string]string{"tx": "transmit", "rx": "receive", "snr": "SNR"}
	// linkBlocks have parameters that stand for the link's variables of the same names.
	linkBlocks = []string{"channel.", "noise.", "mapper.", "tx.mapper.", "encoder.", "fec.", "fec.decoder."}
)

// variableOf returns the variable that a block's parameter stands for, or else
// the name as it is.
func variableOf(name string) string {
	if name == "detector.type" {
		return "detector"
	}
	if dot := strings.LastIndex(name, "."); slices.Contains(linkBlocks, name[:dot+1]) {
		return name[dot+1:]
	}
	return name
}

// quantityOf makes words of a name that it does not know, with a unit from its ending.
func quantityOf(name string) quantity {
	if q, known := quantities[variableOf(name)]; known {
		return q
	}
	var q quantity
	words := strings.FieldsFunc(variableOf(name), func(r rune) bool { return r == '_' || r == '.' })
	if last := len(words) - 1; last > 0 && units[words[last]] != "" {
		q.unit, words = units[words[last]], words[:last]
	}
	for i, word := range words {
		words[i] = cmp.Or(spelling[word], word)
	}
	q.words = strings.Join(words, " ")
	return q
}

func axisLabel(name string) string {
	q := quantityOf(name)
	label := strings.TrimSpace(q.words + " " + q.symbol)
	if q.unit != "" {
		label += " (" + q.unit + ")"
	}
	if label != "" && label[0] >= 'a' && label[0] <= 'z' {
		return strings.ToUpper(label[:1]) + label[1:]
	}
	return label
}

var typeset = strings.NewReplacer(`"0+`, "", `"0-`, "−", "-", "−", "inf", "∞", ",", ", ", `"`, "")

func valueText(v result.Value) string {
	if v == "[]" {
		return "none"
	}
	if _, number := v.Number(); number || strings.HasPrefix(string(v), "[") && !strings.Contains(string(v), `"`) {
		return typeset.Replace(v.String())
	}
	return v.String()
}

// setting writes a variable with its value.
func setting(name string, v result.Value) string {
	switch text := v.String(); variableOf(name) {
	case "detector":
		return cmp.Or(map[string]string{"ed-ml": "ED-ML", "ed-ml-exact": "exact ED-ML", "c-ml": "C-ML", "mrc": "MRC"}[text], text)
	case "modulation":
		return strings.ToUpper(text)
	case "fading":
		return cmp.Or(map[string]string{"rayleigh": "Rayleigh fading", "rician": "Rician fading", "nakagami": "Nakagami fading",
			"none": "no fading", "fixed": "fixed channel", "file": "channel"}[text], text)
	case "code":
		return codeName(text)
	case "csi_error":
		if text == "0" {
			return "perfect CSI"
		}
	case "passes":
		return cmp.Or(map[string]string{"1": "1 pass"}[text], text+" passes")
	}
	q := quantityOf(name)
	if v == "[]" {
		q.unit = ""
	}
	return strings.TrimSpace(q.name() + " = " + valueText(v) + " " + q.unit)
}

func codeName(code string) string {
	switch parts := strings.Split(code, "-"); {
	case code == "none":
		return "uncoded"
	case len(parts) == 3 && parts[0] == "ldpc":
		return "rate-" + parts[2] + " LDPC, $n$ = " + parts[1]
	case len(parts) == 2 && parts[0] == "conv":
		return "rate-" + parts[1] + " convolutional"
	}
	return "LDPC " + stem(code)
}

// stem returns a file's name without folder and ending.
func stem(file string) string {
	name := path.Base(strings.ReplaceAll(file, `\`, "/"))
	return strings.TrimSuffix(name, path.Ext(name))
}

// trait is one thing that can be said of a curve.
type trait struct {
	key, text string
	// unusual is set where silence would mislead, as with an error in the CSI.
	unusual bool
}

// leading are the traits that come first, in this order. A title gives those
// that all curves share; of the others it gives only the unusual ones.
var leading = []string{"scheme", "modulation", "constellation", "nt", "nr", "active", "detector", "code", "passes", "fading", "snr_db", "ebn0_db"}

// traitsOf describes a link, and leaves out the variables that have no effect on it.
func traitsOf(vars result.Vars) []trait {
	v := result.Vars{}
	for _, dotted := range []bool{false, true} { // a parameter that is set overrules the variable
		for name, value := range vars {
			if strings.Contains(name, ".") == dotted {
				v[variableOf(name)] = value
			}
		}
	}
	traits := slices.Concat(alphabetTraits(v), channelTraits(v))
	if code := v["code"].String(); code == "none" || strings.HasPrefix(code, "conv-") {
		delete(v, "passes")
	}
	for _, name := range slices.Sorted(maps.Keys(v)) {
		off := quantityOf(name).off
		traits = append(traits, trait{name, setting(name, v[name]), off != "" && v[name] != off})
	}
	rank := func(t trait) uint { return uint(slices.Index(leading, t.key)) } // −1 goes last
	slices.SortStableFunc(traits, func(a, b trait) int { return cmp.Compare(rank(a), rank(b)) })
	return traits
}

// take removes variables, and returns the first.
func take(v result.Vars, names ...string) result.Value {
	value := v[names[0]]
	for _, name := range names {
		delete(v, name)
	}
	return value
}

func entries(list result.Value) int {
	if list == "" || list == "[]" {
		return 0
	}
	return 1 + strings.Count(string(list), ",")
}

const singleAntenna = "single antenna"

// alphabetTraits takes the variables that it describes out of v.
func alphabetTraits(v result.Vars) []trait {
	modulation, size := v["modulation"].String(), v["m"].String()
	points := take(v, "points")
	switch {
	case entries(points) > 0:
		take(v, "modulation", "m", "first_level", "levels")
		size, modulation = strconv.Itoa(entries(points)), "points"
	case modulation == "qam" || modulation == "psk" || size == "1" && entries(v["levels"]) == 0:
		take(v, "first_level", "levels")
	case entries(v["levels"]) > 0:
		take(v, "m", "first_level")
		size = strconv.Itoa(entries(v["levels"]))
	default:
		delete(v, "levels")
	}
	if modulation == "" || size == "" || v["nt"] == "" || v["active"] == "" {
		// The flowgraph may set the rest in its blocks.
		if m := take(v, "m"); m != "" {
			return []trait{{key: "constellation", text: setting("m", m)}}
		}
		return nil
	}
	take(v, "modulation", "m")
	scheme, constellation := "SM", size+"-"+strings.ToUpper(modulation)
	if size == "1" {
		scheme = "SSK"
	}
	switch {
	case v["nt"] == "1":
		scheme = singleAntenna
		take(v, "nt", "active")
	case v["active"] == "1":
		delete(v, "active")
	default:
		scheme = "G" + scheme
	}
	switch {
	case size == "1":
		return []trait{{key: "scheme", text: scheme}}
	case modulation == "points" && entries(points) <= 4:
		constellation = "points " + typeset.Replace(string(points))
	case modulation == "points":
		constellation = size + " custom points"
	case constellation == "2-PSK" || constellation == "4-PSK":
		constellation = map[string]string{"2": "BPSK", "4": "QPSK"}[size]
	}
	return []trait{{key: "scheme", text: scheme}, {"constellation", constellation, true}}
}

// channelTraits takes the variables that it describes out of v.
func channelTraits(v result.Vars) []trait {
	fading := take(v, "fading")
	if fading == "" {
		return nil
	}
	text := setting("fading", fading)
	own := map[string]string{"rician": "k_factor", "nakagami": "nakagami_m", "file": "gains"}[fading.String()]
	switch {
	case v[own] == "":
	case own == "gains":
		text += " " + stem(v[own].String())
	default:
		text += ", " + setting(own, v[own])
	}
	take(v, "k_factor", "nakagami_m", "gains")
	return []trait{{"fading", text, fading != `"rayleigh"`}}
}
