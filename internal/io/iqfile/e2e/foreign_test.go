package e2e

import (
	"archive/tar"
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var le = binary.LittleEndian

// small is a link whose recordings are short.
var small = []string{"sps=4", "frame_bits=300"}

func floats(t *testing.T, name string) []float32 {
	data := get(t, name)
	values := make([]float32, len(data)/4)
	_, err := binary.Decode(data, le, values)
	require.NoError(t, err)
	return values
}

func TestTheAdvisedSettingsReadFormatsThatAreOnlyNamed(t *testing.T) {
	t.Chdir(t.TempDir())
	transmit(t, append(small, "nt=1", "symbol_rate=1.25e6", "out=x.cf32")...)
	var short, long []byte
	for _, x := range floats(t, "x.cf32") {
		short, long = le.AppendUint16(short, uint16(int16(x*(1<<14)))), le.AppendUint32(long, uint32(int32(x*(1<<22))))
	}
	sdrangel := func(bits uint32) []byte {
		header := make([]byte, 28)
		le.PutUint32(header, 5e6)
		le.PutUint32(header[20:], bits)
		return le.AppendUint32(header, crc32.ChecksumIEEE(header))
	}
	blue := make([]byte, 512)
	copy(blue, "BLUEEEEIEEEI")
	copy(blue[52:], "CF")
	le.PutUint64(blue[32:], math.Float64bits(512))
	le.PutUint64(blue[264:], math.Float64bits(2e-7))
	var archive bytes.Buffer
	entries := tar.NewWriter(&archive)
	for name, content := range map[string][]byte{"x.cf32": get(t, "x.cf32"), "x.xml": []byte(`<RS_IQ_TAR_FileFormat><Clock unit="Hz">5e+006</Clock>
		<Format>complex</Format><DataType>float32</DataType><DataFilename>x.cf32</DataFilename></RS_IQ_TAR_FileFormat>`)} {
		require.NoError(t, entries.WriteHeader(&tar.Header{Name: name, Size: int64(len(content))}))
		_, _ = entries.Write(content)
	}
	require.NoError(t, entries.Close())

	for name, c := range map[string]struct {
		content []byte
		called  string
	}{
		"16.sdriq": {append(sdrangel(16), short...), "SDRangel"},
		"24.sdriq": {append(sdrangel(24), long...), "SDRangel"},
		"x.tmp":    {append(blue, get(t, "x.cf32")...), "Midas BLUE"},
		"x.wv":     {fmt.Appendf(nil, "{TYPE: SMU-WV,0}{CLOCK: 5e6}{WAVEFORM-%d:#%s}", len(short)+1, short), "Rohde & Schwarz waveform"},
		"x.iq.tar": {archive.Bytes(), "Rohde & Schwarz iq.tar"},
	} {
		put(t, name, c.content)
		settings := append(slices.Clone(small), "nt=1", "symbol_rate=1.25e6", "in="+name)
		refusal := run(t, "rx_file", settings...).stderr
		require.Contains(t, refusal, c.called)
		require.Contains(t, refusal, "sample_rate=5000000")
		advice, _, _ := strings.Cut(refusal, "(the value")
		for _, m := range regexp.MustCompile(`--set (\S+)`).FindAllStringSubmatch(advice, -1) {
			settings = append(settings, m[1])
		}
		if m := regexp.MustCompile(`which gives "(.*?)"`).FindStringSubmatch(advice); m != nil {
			settings = append(settings, "in="+m[1])
		}
		assert.Equal(t, counts{Found: 3}, run(t, "rx_file", settings...).counts(t), name)
	}
}

func TestDetectorsInVoltsOrDecibelsAreReadAsAdvised(t *testing.T) {
	t.Chdir(t.TempDir())
	transmit(t, append(small, "out=x.cf32")...)
	random := rand.New(rand.NewPCG(1, 2))
	volts, decibels := "A (V),B (mV)\n", "A (dBm),B (dBm)\n"
	for x := range slices.Chunk(floats(t, "x.cf32"), 4) {
		a, b := float64(x[0]*x[0]+x[1]*x[1]), float64(x[2]*x[2]+x[3]*x[3])
		volts += fmt.Sprintf("%.6f,%.3f\n", a+1e-5*random.NormFloat64(), 1e3*b+1e-2*random.NormFloat64())
		decibels += fmt.Sprintf("%.2f,%.2f\n", 10*math.Log10(a+1e-9), 10*math.Log10(b+1e-9))
	}
	put(t, "volts.csv", []byte(volts))
	put(t, "decibels.csv", []byte(decibels))
	assert.Contains(t, run(t, "rx_file", append(small, "in=volts.csv")...).stderr, `set values = "energy"`)
	for _, settings := range [][]string{{"in=volts.csv", "values=energy"}, {"in=decibels.csv"}, {"in=decibels.csv", "values=energy"}} {
		assert.Equal(t, counts{Found: 3}, run(t, "rx_file", append(settings, small...)...).counts(t), settings)
	}
}

func TestInspectDescribesARecordingOfAnyRate(t *testing.T) {
	t.Chdir(t.TempDir())
	text := "t,x\n"
	for k := range 400 {
		text += fmt.Sprintf("%g,%.4f\n", float64(k)/40e9, math.Sin(float64(k)/9))
	}
	put(t, "x.csv", []byte(text))
	report := inspectJSON(t, "x.csv")
	assert.EqualValues(t, 400, report.Samples)
	assert.Equal(t, 40e9, report.SampleRate)
}

func TestStrongBurstsDoNotHideAnAntenna(t *testing.T) {
	t.Chdir(t.TempDir())
	transmit(t, "frames=10", "out=x.cf32")
	random := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct{ on, period int }{{1200, 4000}, {12000, 40000}, {1200, 40000}} {
		both, first := floats(t, "x.cf32"), []float32{}
		for k := range len(both) / 4 {
			x := both[4*k:]
			x[0], x[2] = x[0]+0.5*x[2], x[2]-0.3*x[0]
			if k%c.period < c.on {
				// Wideband interference reaches both antennas at once.
				i, q := float32(3*random.NormFloat64()), float32(3*random.NormFloat64())
				x[0], x[1], x[2], x[3] = x[0]+i, x[1]+q, x[2]-q, x[3]+i
			}
			first = append(first, x[:2]...)
		}
		for antennas, values := range map[int][]float32{1: first, 2: both} {
			data, _ := binary.Append(nil, le, values)
			put(t, "y.cf32", data)
			assert.Len(t, inspectJSON(t, "y.cf32").Antennas, antennas, "%+v", c)
		}
	}
}
