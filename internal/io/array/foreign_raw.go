package array

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"regexp"
	"strconv"
)

// RawLayout is how to read the samples of a format that smflow does not know, as a raw file.
type RawLayout struct {
	Format     string  // empty if unknown
	Offset     int64   // -1 if unknown
	SampleRate float64 // 0 if unknown
	Antennas   int
}

// String gives the settings.
func (l RawLayout) String() string {
	if l.Format == "" || l.Offset < 0 {
		return "if raw I and Q follow its header, set offset to the header's size in bytes, and format to their type"
	}
	settings := fmt.Sprintf("read it as raw samples, with --set format=%s --set nr=%d", l.Format, l.Antennas)
	if l.Offset > 0 {
		settings += fmt.Sprintf(" --set offset=%d", l.Offset)
	}
	if l.SampleRate > 0 {
		settings += fmt.Sprintf(" --set sample_rate=%.12g", l.SampleRate)
	}
	return settings
}

// headedFormats recognise raw samples behind a header.
var headedFormats = []func(head []byte) (what string, layout RawLayout, ok bool){sdrangel, midasBLUE, smuWaveform}

// sdrangel has 32 bytes: rate, frequency, time, bits in a value, a filler, and their CRC.
func sdrangel(head []byte) (string, RawLayout, bool) {
	if len(head) < 32 || crc32.ChecksumIEEE(head[:28]) != le.Uint32(head[28:]) {
		return "", RawLayout{}, false
	}
	format := map[uint32]string{16: "ci16_le", 24: "ci32_le"}[le.Uint32(head[20:])]
	return "a recording of SDRangel", RawLayout{format, 32, float64(le.Uint32(head)), 1}, format != ""
}

func midasBLUE(head []byte) (string, RawLayout, bool) {
	const dataStart, dataType, sampleStep = 32, 52, 264 // places in the header
	if len(head) < sampleStep+8 || !startsWith("BLUEEEEI")(head) && !startsWith("BLUEIEEE")(head) {
		return "", RawLayout{}, false
	}
	var order binary.ByteOrder = binary.LittleEndian
	if string(head[4:8]) == "IEEE" {
		order = binary.BigEndian
	}
	ending := map[string]string{"EEEI": "_le", "IEEE": "_be"}[string(head[8:12])]
	format := map[string]string{"CB": "ci8", "CI": "ci16" + ending, "CL": "ci32" + ending, "CF": "cf32" + ending, "CD": "cf64" + ending}[string(head[dataType:][:2])]
	layout := RawLayout{Format: format, Offset: int64(math.Float64frombits(order.Uint64(head[dataStart:]))), Antennas: 1}
	if step := math.Float64frombits(order.Uint64(head[sampleStep:])); step > 0 {
		layout.SampleRate = 1 / step
	}
	return "a Midas BLUE file", layout, true
}

var (
	smuClock   = regexp.MustCompile(`\{CLOCK: ?([\d.eE+]+)\}`)
	smuSamples = regexp.MustCompile(`\{WAVEFORM-\d+: ?#`)
)

func smuWaveform(head []byte) (string, RawLayout, bool) {
	if !bytes.HasPrefix(head, []byte("{TYPE:")) || !bytes.Contains(head[:min(len(head), 16)], []byte("SMU-")) {
		return "", RawLayout{}, false
	}
	layout := RawLayout{Format: "ci16_le", Offset: -1, Antennas: 1}
	if tag := smuSamples.FindIndex(head); tag != nil {
		layout.Offset = int64(tag[1])
	}
	if m := smuClock.FindSubmatch(head); m != nil {
		layout.SampleRate, _ = strconv.ParseFloat(string(m[1]), 64)
	}
	return "a Rohde & Schwarz waveform", layout, true
}
