package figure

import (
	"cmp"
	"fmt"
	"maps"
	"math/bits"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/config/alphabet"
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

	"precoders":      {words: "feedback", off: `""`},
	"feedback_age":   {words: "age of the feedback", symbol: "$f_Dτ_f$", off: "0"},
	"feedback_delay": {words: "feedback delay", unit: "frames"},
	"goodput":        {words: "goodput", unit: "bits per channel use"},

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
	case "codebook":
		if spec := (alphabet.Spec{Codebook: text}); spec.HasTable() {
			return arrayName(text)
		}
		return cmp.Or(schemeNames[strings.ToLower(text)], "SM")
	case "precoders":
		return feedbackName(text)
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
	if v["precoders"] == `"none"` {
		v["precoders"] = `""`
	}
	if v["precoders"] == `""` {
		take(v, "feedback_age", "feedback_delay")
	}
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

// specOf has lists of the right lengths, which is all that names depend on.
func specOf(v result.Vars) alphabet.Spec {
	m, _ := v["m"].Number()
	first, _ := v["first_level"].Number()
	return alphabet.Spec{M: int(m), Modulation: v["modulation"].String(), FirstLevel: first, Codebook: v["codebook"].String(),
		Levels: make([]float64, entries(v["levels"])), Points: make([]complex128, entries(v["points"]))}
}

var schemeNames = map[string]string{"multiplex": "spatial multiplexing", "alamouti": "Alamouti", "quadrature": "QSM"}

// alphabetTraits takes the variables that it describes out of v.
func alphabetTraits(v result.Vars) []trait {
	spec := specOf(v)
	// Without all of these, the flowgraph sets the rest in its blocks.
	complete := spec.Size() > 0 && (spec.Modulation != "" || len(spec.Points) > 0) && v["nt"] != "" && v["active"] != ""
	points := take(v, "points", "codebook")
	for _, idle := range spec.Overruled() {
		delete(v, idle.Variable)
	}
	if len(spec.Levels) == 0 {
		delete(v, "levels")
	}
	switch m := take(v, "m"); {
	case spec.HasTable():
		delete(v, "nt")
		return []trait{{"scheme", "codebook " + arrayName(spec.Codebook), true}}
	case !complete && m != "":
		return []trait{{key: "constellation", text: setting("m", m)}}
	case !complete:
		return nil
	}
	delete(v, "modulation")
	scheme := "SM"
	if spec.Size() == 1 {
		scheme = "SSK"
	}
	switch {
	case spec.Scheme() != "":
		scheme = schemeNames[spec.Scheme()]
	case v["nt"] == "1":
		scheme = singleAntenna
		take(v, "nt", "active")
	case v["active"] == "1":
		delete(v, "active")
	default:
		scheme = "G" + scheme
	}
	size := strconv.Itoa(spec.Size())
	constellation := size + "-" + strings.ToUpper(spec.Modulation)
	switch {
	case spec.Size() == 1:
		return []trait{{key: "scheme", text: scheme}}
	case len(spec.Points) > 4:
		constellation = size + " custom points"
	case len(spec.Points) > 0:
		constellation = "points " + typeset.Replace(string(points))
	case constellation == "2-PSK" || constellation == "4-PSK":
		constellation = map[string]string{"2": "BPSK", "4": "QPSK"}[size]
	}
	return []trait{{key: "scheme", text: scheme}, {"constellation", constellation, true}}
}

// arrayName returns the array's own name in "file.npz:name", or else the file's. A table that is written out has none.
func arrayName(source string) string {
	if strings.HasPrefix(source, "[") {
		return "of its own"
	}
	if colon := strings.LastIndexByte(source, ':'); colon > 1 { // a drive's letter is no file
		return source[colon+1:]
	}
	return stem(source)
}

// feedbackName says what a receiver that chooses among precoders does.
func feedbackName(precoders string) string {
	kind, number, _ := strings.Cut(precoders, "-")
	n, err := strconv.Atoi(number)
	switch {
	case precoders == "" || precoders == "none":
		return "no feedback"
	case err == nil && kind == "power":
		return fmt.Sprintf("%d-bit power feedback", bits.Len(uint(n-1)))
	case err == nil && kind == "select":
		return fmt.Sprintf("selection among %d antennas", n)
	}
	return "precoders " + arrayName(precoders)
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
	if own != "gains" {
		delete(v, "unit_gains")
	}
	return []trait{{"fading", text, fading != `"rayleigh"`}}
}
