package inspect

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/smflow/smflow/internal/io/iqfile/survey"
)

// Text describes the recording for a terminal of 80 columns.
func (r *Report) Text() string {
	var text strings.Builder
	row := func(label, format string, args ...any) {
		fmt.Fprintf(&text, "%-12s %s\n", label, printable(fmt.Sprintf(format, args...)))
	}
	row("files", "%s", r.fileList())
	container := r.Container
	if r.Compression != "" {
		container += " in " + r.Compression
	}
	row("format", "%s, %s, %s", container, r.Format, r.antennaCount())
	if r.Description != "" {
		row("description", "%.200s", r.Description)
	}
	row("length", "%s", r.length())
	if r.Frequency > 0 {
		row("frequency", "%s", quantity(r.Frequency, "Hz", 9))
	}
	if r.Gaps > 0 {
		row("gaps", "%d", r.Gaps)
	}
	if r.SHA512 != "" {
		row("SHA-512", "%s", r.SHA512)
	}
	label := "waveform"
	// The key code names a matrix well enough.
	shown := slices.DeleteFunc(slices.Sorted(maps.Keys(r.Waveform)), func(key string) bool { return key == "alist" })
	for keys := range slices.Chunk(shown, 6) {
		for i, key := range keys {
			value := []rune(strings.Join(strings.Fields(string(r.Waveform[key])), ""))
			if key == "known" || key == "changes" || strings.HasPrefix(string(value), `"table:`) {
				value = []rune("(in the metadata)")
			} else if len(value) > 40 {
				value = append(value[:40], '…')
			}
			keys[i] = fmt.Sprintf("%.20s=%s", key, string(value))
		}
		row(label, "%s", strings.Join(keys, " "))
		label = ""
	}
	if r.Found == 0 {
		row("frames", "none found")
	} else {
		row("frames", "%d found, numbered %d to %d, the first at sample %d", r.Found, r.FirstSequence, r.LastSequence, r.FirstSample)
		row("offsets", "carrier %d Hz, sample clock %g ppm", int64(math.Round(r.CarrierOffset)), float64(int64(math.Round(10*r.ClockOffsetPPM)))/10)
	}
	const columns = "%7v  %10s  %9s  %7s  %9s\n"
	fmt.Fprintf(&text, "\n"+columns, "antenna", "power dBFS", "peak dBFS", "DC dBFS", "clipped")
	for antenna, a := range r.Antennas {
		clipped := "unscaled"
		if a.Clipped != nil {
			clipped = fmt.Sprintf("%.3g %%", 100**a.Clipped)
		}
		fmt.Fprintf(&text, columns, antenna, level(a.Power), level(a.Peak), level(a.DC), clipped)
	}
	for _, c := range r.charts() {
		text.WriteString("\n" + c.text())
	}
	return text.String()
}

func (r *Report) fileList() string {
	if len(r.Files) > 5 {
		return fmt.Sprintf("%s and %d more", strings.Join(r.Files[:3], ", "), len(r.Files)-3)
	}
	return strings.Join(r.Files, ", ")
}

func (r *Report) antennaCount() string {
	switch {
	case r.antennasFound && len(r.Antennas) > 1:
		return fmt.Sprintf("%d antennas, to judge by the samples", len(r.Antennas))
	case r.antennasFound:
		return "1 antenna, to judge by the samples"
	case len(r.Antennas) > 1:
		return fmt.Sprintf("%d antennas", len(r.Antennas))
	case r.antennasAssumed:
		return "1 antenna (if it interleaves more, --set nr=N)"
	}
	return "1 antenna"
}

func (r *Report) length() string {
	length := fmt.Sprintf("%d samples", r.Samples)
	if len(r.Antennas) > 1 {
		length += " each"
	}
	if r.Interrupted {
		length += " read before the interruption"
	}
	if r.Seconds == 0 {
		return length
	}
	return fmt.Sprintf("%s, %s at %s", length, quantity(r.Seconds, "s", 4), quantity(r.SampleRate, "S/s", 9))
}

func quantity(value float64, unit string, digits int) string {
	value, unit = scaled(value, unit)
	return fmt.Sprintf("%.*g %s", digits, value, unit)
}

func level(decibels *float64) string {
	if decibels == nil {
		return "none"
	}
	return fmt.Sprintf("%.1f", *decibels)
}

// printable keeps a file's own words from driving the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return ' '
	}, text)
}

// text draws the mean of the antennas in block characters.
func (c chart) text() string {
	const width, height, eighths = 71, 8, 8
	bars := []rune(" ▁▂▃▄▅▆▇█")
	mean, columns := c.mean(), make([]float64, width)
	for x := range columns {
		from := x * len(mean) / width
		part := mean[from:max(from+1, (x+1)*len(mean)/width)]
		for _, power := range part {
			columns[x] += power / float64(len(part))
		}
	}
	bottom, top := limits(columns)
	var text strings.Builder
	text.WriteString(c.title)
	if len(c.powers) > 1 {
		text.WriteString(", mean of the antennas")
	}
	for y := height - 1; y >= 0; y-- {
		line := "      |"
		if y == height-1 || y == height/2-1 {
			line = fmt.Sprintf("%5.0f |", bottom+(top-bottom)*float64(y+1)/height)
		}
		for _, power := range columns {
			filled := (survey.Decibels(power)-bottom)/(top-bottom)*height - float64(y)
			line += string(bars[int(math.Round(eighths*max(0, min(filled, 1))))])
		}
		text.WriteString("\n" + strings.TrimRight(line, " "))
	}
	left, middle, right := fmt.Sprintf("%.7g", c.from), fmt.Sprintf("%.4g", (c.from+c.to)/2), fmt.Sprintf("%.4g %s", c.to, c.unit)
	if c.unit == "samples" {
		middle, right = fmt.Sprintf("%.0f", c.to/2), fmt.Sprintf("%.0f samples", c.to)
	}
	pad := width/2 - len(middle)/2
	fmt.Fprintf(&text, "\n%5.0f +%s\n       %-*s%-*s%s\n", bottom, strings.Repeat("-", width),
		pad, left, width-pad-utf8.RuneCountInString(right), middle, right)
	return text.String()
}
