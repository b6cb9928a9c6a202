package figure

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/study/result"
)

const simulated = "simulated"

var (
	radioBlock     = regexp.MustCompile(`(?m)^[^#\n]*type\s*=\s*["'](usrp|zmq)_`)
	recordingBlock = regexp.MustCompile(`(?m)^[^#\n]*type\s*=\s*["'](file_source|rx_file)`)
)

// sourceOf says where a result's samples came from. A CSV file holds only the
// flowgraph's variables.
func sourceOf(r *result.Result) string {
	vars := r.Points[0].Vars
	switch device, _, _ := strings.Cut(vars["rx_args"].String(), ","); {
	case device == "sim":
		return "simulated radios"
	case vars["rx_args"] != "" || radioBlock.MatchString(r.Flowgraph.Text):
		return "measured"
	case vars["in"] != "" || recordingBlock.MatchString(r.Flowgraph.Text):
		return "from a recording"
	}
	return simulated
}

func (c *curve) trait(key string) (trait, bool) {
	i := slices.IndexFunc(c.traits, func(t trait) bool { return t.key == key })
	if i < 0 {
		return trait{}, false
	}
	return c.traits[i], true
}

func (c *curve) forget(key string) {
	c.traits = slices.DeleteFunc(c.traits, func(t trait) bool { return t.key == key })
}

// lacks reports whether a reader would be wrong to take t as true of c.
func (c *curve) lacks(t trait) bool {
	own, has := c.trait(t.key)
	return has && own.text != t.text || !has && t.unusual
}

func differs(curves []*curve, key string) bool {
	return slices.ContainsFunc(curves, func(c *curve) bool {
		t, has := c.trait(key)
		return has && slices.ContainsFunc(curves, func(other *curve) bool { return other.lacks(t) })
	})
}

// describe gives each curve its traits.
func describe(curves []*curve) {
	for _, c := range curves {
		c.traits = traitsOf(c.vars)
	}
	// SNR and Eb/N0 say the same thing, so keep the one that the curves share.
	redundant := ebN0
	if differs(curves, snr) && !differs(curves, ebN0) || slices.ContainsFunc(curves, func(c *curve) bool { return c.byEbN0 }) {
		redundant = snr
	}
	mixed := differs(curves, "scheme")
	for _, c := range curves {
		if c.vars[snr] != "" && c.vars[ebN0] != "" {
			c.forget(redundant)
		}
		// Among schemes, an abbreviation takes -ED, and coherent detection goes without saying.
		detector, _ := c.trait("detector")
		if scheme, named := c.trait("scheme"); mixed && named && (detector.text == "C-ML" || detector.text == "ED-ML" && scheme.text == strings.ToUpper(scheme.text)) {
			c.forget("detector")
			if detector.text == "ED-ML" {
				c.traits[0].text += "-ED"
			}
		} else if mixed && detector.key != "" {
			c.traits[slices.Index(c.traits, detector)].unusual = true
		}
	}
}

// title gives the main traits that all the curves share.
func title(curves []*curve) string {
	var words []string
	for _, c := range curves {
		for _, t := range c.traits {
			if (t.unusual || slices.Contains(leading, t.key) && quantityOf(t.key).off == "") && !differs(curves, t.key) && !slices.Contains(words, t.text) &&
				!slices.ContainsFunc(curves, func(other *curve) bool { _, has := other.trait(t.key); return !has && other.column == "" }) {
				words = append(words, t.text)
			}
		}
	}
	return strings.Join(words, ", ")
}

// name tells the curves apart by what differs between them. It returns their
// source if the legend is to give that once for all.
func (p Plot) name(curves []*curve, others bool) (source string) {
	words, sources := make([][]string, len(curves)), map[string]int{}
	for i, c := range curves {
		rivals := slices.DeleteFunc(slices.Clone(curves), func(other *curve) bool { return p.Labelled && other.input != c.input })
		for _, t := range c.traits {
			if differs(rivals, t.key) {
				words[i] = append(words[i], t.text)
			}
		}
		if c.column != "" {
			words[i] = append(words[i], theoryColumns[c.column].name)
			continue
		}
		if slices.ContainsFunc(rivals, func(other *curve) bool { return other.column == "" && other.counter != c.counter }) {
			words[i] = append(words[i], c.counter)
		}
		source = sourceOf(c.input.Result)
		sources[source]++
	}
	if len(sources) > 1 || others || sources[source] == 1 {
		source = ""
	}
	labelled := p.Labelled
	for i, c := range curves {
		if c.column == "" && source == "" {
			words[i] = append(words[i], sourceOf(c.input.Result))
		}
		for j, other := range curves[:i] {
			if slices.Equal(words[i], words[j]) && other.input == c.input {
				words[i] = append(words[i], "no. "+strconv.Itoa(i+1))
			}
			labelled = labelled || slices.Equal(words[i], words[j]) ||
				c.column+other.column == "" && c.input.Result.Flowgraph.Name != other.input.Result.Flowgraph.Name
		}
		labelled = labelled || len(words[i]) == 0
	}
	for i, c := range curves {
		if labelled && c.input.Label != "" && (p.Labelled || c.column == "") {
			words[i] = slices.Insert(words[i], 0, c.input.Label)
		}
		c.series.Name = cmp.Or(strings.Join(words[i], ", "), source)
	}
	return source
}
