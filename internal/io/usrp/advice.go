package usrp

import (
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/smflow/smflow/hw"
	"github.com/smflow/smflow/internal/io/usrp/family"
)

// Model is a board's name as UHD gives it, such as N210r4. The cure for a fault
// depends on it.
type Model string

// ModelOf returns the model of an open radio.
func ModelOf(info hw.Info) Model { return Model(info.Boards[0]) }

// OnUSB reports whether the samples bypass the network and its socket buffers.
func (m Model) OnUSB() bool { return family.USB(string(m)) }

// lessTraffic says how to lighten an Ethernet link.
func (m Model) lessTraffic() string {
	if family.N2xx(string(m)) {
		return "use wire_format sc8, a lower rate or an interface for each board"
	}
	return "use a lower rate or a faster link"
}

// backlog is a wait between radio and block that only a busy host explains.
const backlog = 20 * time.Millisecond

const lateAdvice = "the start had passed when the radio learnt of it; raise start_delay"

// ReceiveAdvice gives the likely cause of a receiver's fault, and its cure. lag
// is how far the host was behind the radio, or 0 if that is unknown.
func (m Model) ReceiveAdvice(fault hw.Event, lag time.Duration) string {
	const socketCure = "raise net.core.rmem_max (see smflow radios), free a core, or lower the rate"
	switch {
	case fault == hw.Timeout:
		return "no samples arrived"
	case fault == hw.Late:
		return lateAdvice
	case m.OnUSB():
		return "the host fell behind, or USB did; add num_recv_frames=256 to the device arguments, use a USB 3 port, or lower the rate"
	case fault == hw.Overflow:
		return "the host fell behind; " + socketCure
	case lag > backlog:
		// An N210 sends whether or not the host reads, so this never shows as an overflow.
		return "the host was behind, so its socket buffer probably filled; " + socketCure
	}
	return "either a small socket buffer filled or the network dropped packets; check both in smflow radios, check the cable, or " + m.lessTraffic()
}

// TransmitAdvice gives the likely cause of a transmitter's fault, and its cure.
func (m Model) TransmitAdvice(fault hw.Event) string {
	switch {
	case fault == hw.Timeout:
		return "the radio took no samples"
	case fault == hw.Late:
		return lateAdvice
	case m.OnUSB():
		return "the host fell behind, or USB did; add num_send_frames=256 to the device arguments, use a USB 3 port, or lower the rate"
	case fault == hw.PacketLoss:
		return "check the cabling and the Ethernet budget in smflow radios, or " + m.lessTraffic()
	case !family.WaitsForNextBurst(string(m)):
		return "the host fell behind, and the antennas were out of step until the next burst; free a core, or lower the rate"
	}
	return "the host fell behind; free a core, or lower the rate"
}

// USBBuffers says how long a pause of the host a USB radio's buffers can bridge.
func USBBuffers(s hw.Settings) Finding {
	const enough = 0.02                                                           // seconds
	buffers := map[string]float64{"num_recv_frames": 16, "recv_frame_size": 8176} // UHD's defaults
	for key, value := range pairs(s.Args) {
		if n, err := strconv.ParseFloat(value, 64); err == nil && n > 0 {
			buffers[key] = n
		}
	}
	perFrame := buffers["recv_frame_size"] / (float64(len(s.Channels)) * s.Rate * sampleBytes[s.WireFormat])
	held := buffers["num_recv_frames"] * perFrame
	finding := Finding{"USB buffers", OK, fmt.Sprintf("they hold %.3g ms of samples", 1e3*held)}
	if held < enough {
		finding.Verdict = Warning
		finding.Detail += fmt.Sprintf("; against overflows, add num_recv_frames=%.0f to the device arguments", math.Exp2(math.Ceil(math.Log2(enough/perFrame))))
	}
	return finding
}
