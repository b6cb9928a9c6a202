package uhd

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/smflow/smflow/hw"
	"github.com/smflow/smflow/hw/internal/setting"
)

// allStages is the gain stage that stands for the whole chain.
const allStages = ""

// configureBoards sets and reads back what belongs to each board. It returns
// s with its lists at full length.
func (d *device) configureBoards(s hw.Settings) hw.Settings {
	var boards uint
	d.do("count the boards", func(h usrpHandle) status { return d.lib.Boards(h, &boards) })
	s, err := setting.Expand(s, int(boards))
	if d.stop(err); d.err != nil {
		return s
	}
	d.info.Settings = hw.Settings{Args: s.Args, Channels: s.Channels, WireFormat: s.WireFormat, LockTimeout: s.LockTimeout}
	for board := range boards {
		d.info.Boards = append(d.info.Boards, d.text("board's name", d.lib.BoardName, board))
		if s.Subdevice != nil {
			d.setSubdevice(s.Subdevice[board], board)
		}
		// Setting an X310's source resets its converters, even under the other
		// direction's stream, so a source that is in force is left alone.
		if s.ClockSource != nil && s.ClockSource[board] != d.text("clock source", d.lib.ClockSource, board) {
			d.choose("clock_source", s.ClockSource[board], d.lib.ClockSources, d.lib.SetClockSource, board)
		}
		if s.TimeSource != nil && s.TimeSource[board] != d.text("time source", d.lib.TimeSource, board) {
			d.choose("time_source", s.TimeSource[board], d.lib.TimeSources, d.lib.SetTimeSource, board)
		}
		d.info.Subdevice = append(d.info.Subdevice, d.subdevice(board))
		d.info.ClockSource = append(d.info.ClockSource, d.text("clock source", d.lib.ClockSource, board))
		d.info.TimeSource = append(d.info.TimeSource, d.text("time source", d.lib.TimeSource, board))
	}
	if len(s.Channels) > 1 {
		d.stop(setting.CheckClocks(d.info.ClockSource))
	}
	return s
}

// choose sets one of the options that a board lists.
func (d *device) choose(name, value string, options func(usrpHandle, uint, *stringVector) status,
	set func(usrpHandle, string, uint) status, board uint) {
	offered := d.list("choices of "+name, options, board)
	if !slices.Contains(offered, value) {
		d.stop(fmt.Errorf("board %d has no %s %q: choose from %s", board, name, value, strings.Join(offered, ", ")))
	}
	d.do("set the "+name, func(h usrpHandle) status { return set(h, value, board) })
}

// withSubdevice lends use a parsed subdevice specification.
func (d *device) withSubdevice(markup string, use func(subdevSpec)) {
	var spec subdevSpec
	if d.fail(fmt.Sprintf("parse the subdevice %q", markup), d.lib.check(d.lib.MakeSubdev(&spec, markup))); spec == 0 {
		return
	}
	defer d.lib.FreeSubdev(&spec)
	use(spec)
}

func (d *device) setSubdevice(markup string, board uint) {
	d.withSubdevice(markup, func(spec subdevSpec) {
		d.do(fmt.Sprintf("set the subdevice %q", markup), func(h usrpHandle) status { return d.side.SetSubdev(h, spec, board) })
	})
}

func (d *device) subdevice(board uint) (markup string) {
	d.withSubdevice("", func(spec subdevSpec) {
		d.do("read the subdevice", func(h usrpHandle) status { return d.side.Subdev(h, board, spec) })
		var code status
		markup, code = text(func(out []byte, size uint) status { return d.lib.SubdevText(spec, out, size) })
		d.fail("read the subdevice", d.lib.check(code))
	})
	return markup
}

func (d *device) configureChannels(s hw.Settings) {
	var available uint
	d.do("count the channels", func(h usrpHandle) status { return d.side.Channels(h, &available) })
	for _, channel := range s.Channels {
		if channel < 0 || uint(channel) >= available {
			d.stop(fmt.Errorf("there is no channel %d, only %d in all: name every board in the device arguments "+
				"(addr0=…,addr1=…), or both halves of a two-channel board in subdevice", channel, available))
		}
	}
	for lane, number := range s.Channels {
		if d.err != nil {
			return
		}
		channel := uint(number)
		// The gain goes first: a transmitter leaks its oscillator as soon as it is tuned.
		if s.Gain != nil {
			d.setGain(s.Gain[lane], channel)
		}
		if s.Antenna != nil {
			d.setAntenna(s.Antenna[lane], channel)
		}
		d.write("set the rate", func(h usrpHandle) status { return d.side.SetRate(h, s.Rate, channel) })
		if s.Bandwidth > 0 {
			d.do("set the bandwidth", func(h usrpHandle) status { return d.side.SetBandwidth(h, s.Bandwidth, channel) })
		}
	}
}

func (d *device) setGain(decibels float64, channel uint) {
	d.do("set the gain", func(h usrpHandle) status { return d.side.SetGain(h, decibels, channel, allStages) })
}

// setAntenna tries the name first, since a radio may take more names than it lists:
// an X410 lists RX1, and takes RX2 for it.
func (d *device) setAntenna(name string, channel uint) {
	offered := d.list("antennas", d.side.Antennas, channel)
	if d.err != nil {
		return
	}
	d.do("set the antenna", func(h usrpHandle) status { return d.side.SetAntenna(h, name, channel) })
	if d.err != nil && !unanswered(d.err) && !slices.Contains(offered, name) {
		d.err = fmt.Errorf("channel %d has no antenna %q: choose from %s", channel, name, strings.Join(offered, ", "))
	}
}

// readChannels reads back what belongs to each channel.
func (d *device) readChannels() {
	if d.checkFrequency(); d.err != nil {
		return
	}
	d.info.Gain, d.info.Antenna = nil, nil // callers of Info keep the old lists
	gain := func(h usrpHandle, channel uint, out *float64) status { return d.side.Gain(h, channel, allStages, out) }
	gainRange := func(h usrpHandle, channel uint, out metaRange) status {
		return d.side.GainRange(h, allStages, channel, out)
	}
	for lane, number := range d.info.Channels {
		channel := uint(number)
		d.info.Gain = append(d.info.Gain, d.number("gain", gain, channel))
		d.info.Antenna = append(d.info.Antenna, d.text("antenna", d.side.Antenna, channel))
		rate := d.number("rate", d.side.Rate, channel)
		if lane > 0 {
			if math.Abs(rate-d.info.Rate) > 1e-9*rate {
				d.stop(fmt.Errorf("the channels run at different rates, %g and %g MS/s: choose a rate that every board has", d.info.Rate/1e6, rate/1e6))
			}
			continue
		}
		d.info.Rate = rate
		d.info.Frequency = d.number("frequency", d.side.Frequency, channel)
		d.info.Bandwidth = d.number("bandwidth", d.side.Bandwidth, channel)
		d.info.RateRange, _ = d.span("rate", d.side.Rates, channel)
		d.info.GainRange, _ = d.span("gain", gainRange, channel)
	}
}

// streamArgs describes the stream. UHD needs options to be a string even when empty.
func (d *device) streamArgs(options string) *streamArgs {
	channels := make([]uint, len(d.info.Channels))
	for lane, channel := range d.info.Channels {
		channels[lane] = uint(channel)
	}
	return &streamArgs{
		cpuFormat: cString("fc32"),
		otwFormat: cString(d.info.WireFormat),
		args:      cString(options),
		channels:  &channels[0],
		count:     int32(len(channels)),
	}
}
