package radio

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/hw"
)

// Keys of the tags by which a [Source] marks the first sample after a fault.
// The value of each is the number of such faults since the sample before. If
// samples are missing, a stream.TagGap stands beside them.
const (
	TagOverflow    = "overflow"
	TagPacketLoss  = "packet_loss"
	TagTimeout     = "timeout"
	TagLateCommand = "late_command"
	TagUnderflow   = "underflow"
)

// TagTransmitterChange marks a sample from the pause in which the [Sink] on a
// [Source]'s cue changed its gain or frequency.
const TagTransmitterChange = "tx_change"

var tagOf = map[hw.Event]string{
	hw.Overflow: TagOverflow, hw.PacketLoss: TagPacketLoss, hw.Timeout: TagTimeout,
	hw.Late: TagLateCommand, hw.Underflow: TagUnderflow,
}

// Status is what a radio block reports: the settings that the radio read
// back, and how the stream has fared.
type Status struct {
	Boards      []string  `json:"boards"`
	Rate        float64   `json:"rate"`
	Frequency   float64   `json:"frequency"`
	LOOffset    float64   `json:"lo_offset"`
	Bandwidth   float64   `json:"bandwidth"`
	Gain        []float64 `json:"gain"`
	Antenna     []string  `json:"antenna"`
	Subdevice   []string  `json:"subdevice"`
	ClockSource []string  `json:"clock_source"`
	TimeSource  []string  `json:"time_source"`

	Samples       int64   `json:"samples"`        // on each antenna
	SamplesMissed int64   `json:"samples_missed"` // in the gaps of a source
	Peak          float64 `json:"peak"`           // of I and Q among the samples probed since the settings changed; full scale is 1

	Overflows    int64 `json:"overflows"`
	PacketLosses int64 `json:"packet_losses"`
	Timeouts     int64 `json:"timeouts"`
	LateCommands int64 `json:"late_commands"`
	Underflows   int64 `json:"underflows"`
	// ControlLosses are requests that had to be made again, which costs no samples.
	ControlLosses int64 `json:"control_losses,omitempty"`

	transmits bool
}

// readBack takes the settings in force, and the requests that were lost.
func (s *Status) readBack(env *graph.Env, info hw.Info) {
	s.Boards, s.Rate, s.Frequency, s.LOOffset, s.Bandwidth = info.Boards, info.Rate, info.Frequency, info.LOOffset, info.Bandwidth
	s.Gain, s.Antenna, s.Subdevice, s.ClockSource, s.TimeSource = info.Gain, info.Antenna, info.Subdevice, info.ClockSource, info.TimeSource
	if info.ControlLosses > s.ControlLosses {
		env.Notef("the radio %q left a request unanswered, and was asked again: the network loses packets", info.Args)
	}
	s.ControlLosses = info.ControlLosses
}

var faultKinds = []hw.Event{hw.Overflow, hw.PacketLoss, hw.Timeout, hw.Late, hw.Underflow}

func (s *Status) counter(fault hw.Event) *int64 {
	return []*int64{&s.Overflows, &s.PacketLosses, &s.Timeouts, &s.LateCommands, &s.Underflows}[slices.Index(faultKinds, fault)]
}

// Faults returns the number of faults of all kinds.
func (s Status) Faults() int64 {
	return s.Overflows + s.PacketLosses + s.Timeouts + s.LateCommands + s.Underflows
}

// String gives the status in one line.
func (s Status) String() string {
	var faults []string
	for _, kind := range faultKinds {
		if n := *s.counter(kind); n > 0 {
			faults = append(faults, fmt.Sprintf("%v ×%d", kind, n))
		}
	}
	if s.SamplesMissed > 0 {
		faults = append(faults, fmt.Sprintf("%d samples missed", s.SamplesMissed))
	}
	if s.ControlLosses > 0 {
		faults = append(faults, fmt.Sprintf("lost control packet ×%d", s.ControlLosses))
	}
	if len(faults) == 0 {
		faults = []string{"no faults"}
	}
	return fmt.Sprintf("%.3f s at %.8g MS/s, %.8g MHz, gain %s dB, peak %.2g: %s",
		float64(s.Samples)/s.Rate, s.Rate/1e6, s.Frequency/1e6, joinDistinct(s.Gain), s.Peak, strings.Join(faults, ", "))
}

// Findings implements [graph.Diagnosis].
func (s Status) Findings() []graph.Finding {
	breaks := s.PacketLosses + s.Underflows
	if !s.transmits || breaks == 0 {
		return nil
	}
	return []graph.Finding{{Code: "tx_interrupted", Text: fmt.Sprintf("the transmitter was interrupted %d time(s), each of which can silence an antenna "+
		"for some frames; their errors are not the channel's, so cure the packet loss or underflow and run again", breaks)}}
}

// hardware describes the radio for a recording's metadata.
func (s Status) hardware() string {
	return fmt.Sprintf("%d × %s; gain %s dB; antenna %s; LO offset %.6g MHz; bandwidth %.6g MHz; clock %s",
		len(s.Boards), joinDistinct(s.Boards), joinDistinct(s.Gain), joinDistinct(s.Antenna),
		s.LOOffset/1e6, s.Bandwidth/1e6, joinDistinct(s.ClockSource))
}

// joinDistinct lists values, or gives just one if they are all the same.
func joinDistinct[T string | float64](values []T) string {
	if len(slices.Compact(slices.Clone(values))) == 1 {
		values = values[:1]
	}
	words := make([]string, len(values))
	for i, value := range values {
		words[i] = fmt.Sprint(value)
	}
	return strings.Join(words, " and ")
}

// probeStep is prime, so that the probes fall on every phase of a pulse.
const probeStep = 251

// add counts samples, and probes a few of them for the peak.
func (s *Status) add(lanes [][]complex64) {
	s.Peak = max(s.Peak, probePeak(lanes, int(probeStep-1-s.Samples%probeStep), probeStep))
	s.Samples += int64(len(lanes[0]))
}

// probePeak returns the largest I or Q in every step-th sample from the first on.
func probePeak(lanes [][]complex64, first, step int) (peak float64) {
	for _, lane := range lanes {
		for k := first; k < len(lane); k += step {
			if x := max(math.Abs(float64(real(lane[k]))), math.Abs(float64(imag(lane[k])))); x > peak {
				peak = min(x, math.MaxFloat32)
			}
		}
	}
	return peak
}
