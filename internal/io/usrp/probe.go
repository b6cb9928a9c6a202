package usrp

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/smflow/smflow/hw"
	"github.com/smflow/smflow/hw/sim"
)

// Probe opens a radio's receiver, reads back its settings, checks its way to the
// host and streams for a while. It transmits nothing.
func (h Host) Probe(ctx context.Context, s hw.Settings, length time.Duration) []Finding {
	radio, err := Driver(s.Args).OpenReceiver(ctx, s)
	if err != nil {
		return append(h.transport("", s), Finding{"radio", Failure, err.Error()})
	}
	info := radio.Info()
	findings := append(h.transport(ModelOf(info), info.Settings), describe(s, info)...)
	streamed, err := listen(ctx, radio, length)
	if lost := radio.Info().ControlLosses; lost > 0 {
		findings = append(findings, Finding{"control", Warning, fmt.Sprintf("%d request(s) went unanswered and were made again; check the cable and the switch", lost)})
	}
	if err = errors.Join(err, radio.Close()); err != nil {
		return append(findings, Finding{"stream", Failure, err.Error()})
	}
	return append(findings, Finding{"stream", OK, fmt.Sprintf("%.3g s on %d channel(s) without a fault", streamed, len(s.Channels))})
}

// transport checks the buffers and the link that a radio's samples pass through.
func (h Host) transport(model Model, s hw.Settings) []Finding {
	if model.OnUSB() {
		return []Finding{USBBuffers(s)}
	}
	findings := append(h.SocketBuffers(model, Addresses(s.Args)), h.Cabling(model, s)...)
	if addresses := Addresses(s.Args); len(addresses) > 0 || sim.Named(s.Args) {
		findings = append(findings, h.EthernetBudget(model, addresses, len(s.Channels), s.Rate, s.WireFormat)...)
	}
	return findings
}

func describe(asked hw.Settings, info hw.Info) []Finding {
	list := func(words []string) string { return strings.Join(words, ", ") }
	locks := list(info.Locked)
	if locks == "" {
		locks = "none to wait for"
	}
	rate := Finding{"rate", OK, fmt.Sprintf("%.8g MS/s, in a range of %.4g to %.4g", info.Rate/1e6, info.RateRange.Min/1e6, info.RateRange.Max/1e6)}
	if math.Abs(info.Rate-asked.Rate) > 1e-9*asked.Rate {
		rate.Verdict, rate.Detail = Warning, fmt.Sprintf("%.8g became %s", asked.Rate/1e6, rate.Detail)
	}
	return []Finding{
		{"radio", OK, fmt.Sprintf("%s; subdevice %s; antenna %s", list(info.Boards), list(info.Subdevice), list(info.Antenna))},
		{"references", OK, fmt.Sprintf("clock %s; time %s", list(info.ClockSource), list(info.TimeSource))},
		{"locks", OK, locks},
		rate,
		{"frequency", OK, fmt.Sprintf("%.8g MHz, in a range of %.5g to %.5g", info.Frequency/1e6, info.FrequencyRange.Min/1e6, info.FrequencyRange.Max/1e6)},
		{"receive gain", OK, fmt.Sprintf("%g to %g dB", info.GainRange.Min, info.GainRange.Max)},
	}
}

// listen returns how many seconds it received, or the first fault.
func listen(ctx context.Context, radio hw.Receiver, length time.Duration) (float64, error) {
	const startDelay = 200 * time.Millisecond
	info := radio.Info()
	lanes := make([][]complex64, len(info.Channels))
	for i := range lanes {
		lanes[i] = make([]complex64, 1<<14)
	}
	now, err := radio.Now()
	if err == nil {
		err = radio.Start(now + startDelay)
	}
	var streamed float64
	for err == nil && ctx.Err() == nil && streamed < length.Seconds() {
		var got hw.Reception
		got, err = radio.Receive(lanes, startDelay+time.Second)
		if streamed += float64(got.Samples) / info.Rate; got.Event != hw.None {
			err = fmt.Errorf("%v after %.3f s: %s", got.Event, streamed, ModelOf(info).ReceiveAdvice(got.Event, 0))
		}
	}
	return streamed, err
}
