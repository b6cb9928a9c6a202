package sigmf

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/smflow/smflow/internal/io/blob"
)

// Capture is a stretch of a dataset that was recorded in one go.
type Capture struct {
	Start       int64 // counted from the dataset's first sample
	HeaderBytes int64
	// GlobalIndex is Start as the radio counted it, lost samples included.
	GlobalIndex int64
	Frequency   float64

	counted   bool // the file states GlobalIndex
	time      time.Time
	timeSlack time.Duration
}

func (m *Meta) parseCaptures() error {
	return m.document.each("captures", MaxCaptures, func(i int, element json.RawMessage) error {
		f := fieldsOf(element)
		start := f.count("core:sample_start", 0, math.MaxInt64/2)
		// The specification calls indices both absolute and relative to the
		// dataset, and tools write both. An index below core:offset is relative.
		if i == 0 && start < m.base {
			m.base = 0
		}
		if f.digits("core:frequency") == "NaN" {
			delete(f.Object, "core:frequency")
		}
		c := Capture{
			Start:       start - m.base,
			HeaderBytes: f.count("core:header_bytes", 0, maxBytes),
			GlobalIndex: f.count("core:global_index", 0, math.MaxInt64),
			Frequency:   f.number("core:frequency", -1e12, 1e12),
			counted:     f.has("core:global_index"),
		}
		if !c.counted {
			c.GlobalIndex = start
		}
		c.time, c.timeSlack = parseTime(f.digits("core:datetime"))
		if f.err == nil && i > 0 && c.Start < m.Captures[i-1].Start {
			return fmt.Errorf("core:sample_start is %d, before that of the capture above; sort the captures by it", start)
		}
		m.Captures = append(m.Captures, c)
		return f.err
	})
}

// parseTime returns a time stamp, if it is readable, and how far it may be off:
// its last digit, but at least the jitter of a computer's clock.
func parseTime(text string) (time.Time, time.Duration) {
	t, err := time.Parse(time.RFC3339Nano, text)
	if err != nil {
		return time.Time{}, 0
	}
	_, fraction, _ := strings.Cut(strings.TrimSuffix(text, "Z"), ".")
	slack := time.Second
	for range min(len(fraction), 3) {
		slack /= 10
	}
	return t, slack
}

// Gap is a break in a recording.
type Gap struct {
	At   int64 // the first sample after the break
	Lost int64 // samples missing; 0 if that is not known
	// Frequency is the new centre, or 0 if the radio was not retuned.
	Frequency float64
}

// Gaps returns the boundaries between captures at which samples are missing
// or the radio was tuned elsewhere.
func (m *Meta) Gaps() (gaps []Gap) {
	// Other recorders count from when their radio was switched on, and smflow from the start of the run.
	if len(m.Captures) > 0 && m.fromSMFlow && m.Captures[0].Start == 0 && m.Captures[0].counted && m.Captures[0].GlobalIndex > 0 {
		gaps = append(gaps, Gap{Lost: m.Captures[0].GlobalIndex})
	}
	for i := 1; i < len(m.Captures); i++ {
		before, after := m.Captures[i-1], m.Captures[i]
		held := after.Start - before.Start
		var lost int64
		switch {
		case after.counted:
			lost = after.GlobalIndex - before.GlobalIndex - held
		case m.SampleRate > 0 && !before.time.IsZero() && !after.time.IsZero():
			missing := after.time.Sub(before.time).Seconds() - float64(held)/m.SampleRate
			if math.Abs(missing) > max(before.timeSlack, after.timeSlack).Seconds()+1/m.SampleRate {
				lost = int64(max(-1, min(math.Round(missing*m.SampleRate), math.MaxInt64/2)))
			}
		}
		retuned := before.Frequency != after.Frequency && before.Frequency != 0 && after.Frequency != 0
		if after.Start > 0 && (lost != 0 || retuned) {
			if gaps = append(gaps, Gap{At: after.Start, Lost: max(lost, 0)}); retuned {
				gaps[len(gaps)-1].Frequency = after.Frequency
			}
		}
	}
	return gaps
}

// Samples returns the samples in a dataset, without its headers, and how many
// captures start beyond its end.
func (m *Meta) Samples(dataset blob.Blob) (samples blob.Blob, beyond int, err error) {
	if m.TrailingBytes > 0 || slices.ContainsFunc(m.Captures, func(c Capture) bool { return c.HeaderBytes > 0 }) {
		dataset, err = dataset.Measured()
	}
	if dataset.Size == blob.Unknown || err != nil {
		return dataset, 0, err
	}
	end := max(dataset.Size-m.TrailingBytes, 0)
	stride := int64(m.Type.Size() * m.Channels)
	var pieces blob.Pieces
	var from, headers int64
	for i, c := range m.Captures {
		if c.Start > (end-headers)/stride {
			beyond = len(m.Captures) - i
			break
		}
		if c.HeaderBytes > 0 {
			at := max(from, min(headers+c.Start*stride, end))
			pieces.Add(from, at-from, 1, 0)
			from, headers = min(at+c.HeaderBytes, end), headers+c.HeaderBytes
		}
	}
	pieces.Add(from, end-from, 1, 0)
	return dataset.Gather(pieces), beyond, nil
}
