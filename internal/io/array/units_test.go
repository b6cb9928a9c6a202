package array

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/io/blob"
)

func loadText(t *testing.T, text string, limit int) (*Dense, error) {
	path := filepath.Join(t.TempDir(), "x.csv")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return Load(path, "", limit)
}

func assertClose(t *testing.T, want, got []complex128, name string) {
	t.Helper()
	assert.InDeltaSlice(t, parts(want), parts(got), 1e-9, name)
}

func parts(values []complex128) (all []float64) {
	for _, z := range values {
		all = append(all, real(z), imag(z))
	}
	return all
}

func TestGainsAreReadInTheirUnits(t *testing.T) {
	for text, c := range map[string]struct {
		want []complex128
		note string
	}{
		"h11_dB,h12_dB\n20,-40\n0,-20\n":                                       {[]complex128{10, 0.01, 1, 0.1}, "in decibels"},
		"h11,h12\n[dB],[-]\n20,3\n0,4\n":                                       {[]complex128{10, 3, 1, 4}, `"h11" in decibels`},
		"h11 (dB),h11 (deg),h12 (dB),h12 (deg)\n20,90,0,180\n0,0,-20,-90\n":    {[]complex128{10i, -1, 1, -0.1i}, "in decibels"},
		"h11_mag,h12_mag,h11_rad,h12_rad\n2,3,0,3.14159265359\n1,1,0,0\n":      {[]complex128{2, -3, 1, 1}, ""},
		"h11_re,h11_im,h12_re,h12_im\n-,-,-,-\n1,2,3,4\n5,6,7,8\n":             {[]complex128{1 + 2i, 3 + 4i, 5 + 6i, 7 + 8i}, ""},
		"h11_re,h11_im,h12_re,h12_im\nmV,V,%,V\n1000,2,300,4\n5000,6,700%,8\n": {[]complex128{1 + 2i, 3 + 4i, 5 + 6i, 7 + 8i}, ""},
		"draw,h11,h12\n7,1,2\n9,3,4\n":                                         {[]complex128{1, 2, 3, 4}, `without "draw"`},
	} {
		got, err := loadText(t, text, 100)
		if assert.NoError(t, err, text) {
			assert.Equal(t, []int{2, 1, 2}, got.Shape, text)
			assertClose(t, c.want, got.Values, text)
			assert.Contains(t, strings.Join(got.Notes, ""), c.note, text)
			assert.Equal(t, c.note == "", got.Notes == nil, text)
		}
	}
	for text, want := range map[string]string{
		"h11_re (dB),h11_im (dB)\n1,2\n3,4\n":         "in decibels, which a real or imaginary part cannot be",
		"h11_re,h11_im,h12_re\n1,2,3\n4,5,6\n":        `"h12_re" lacks its other part`,
		"h11_re,h11_im\n1,\n3,\n":                     `"h11_im", is not filled`,
		"h11_mag,h11_phase\n1,2\n3,4\n":               "(deg) or (rad)",
		"h11,h12,h12_deg,h11_deg\n1,2,3,4\n5,6,7,8\n": "whose phase",
		"h11,h12\n1,2\n3,4\n5,\n":                     "line 4",
		strings.Repeat("1,2\n", 200):                  "over 100 numbers",
	} {
		_, err := loadText(t, text, 100)
		assert.ErrorContains(t, err, want)
	}
}

func TestAGainThatRisesIsNoIndex(t *testing.T) {
	text := "h11,h12\n"
	for k := range 20 {
		text += fmt.Sprintf("%d,0.5\n", k)
	}
	got, err := loadText(t, text, 100)
	require.NoError(t, err)
	assert.Equal(t, []int{20, 1, 2}, got.Shape)
}

func TestAWideTableOfOurOwnOpens(t *testing.T) {
	for _, shape := range [][]int{{8, 4}, {32, 32}} {
		path, want := filepath.Join(t.TempDir(), "s.csv"), gaussian(3*shape[0]*shape[1])
		w, err := NewWriter(path)
		require.NoError(t, err)
		h, err := Add[complex128](w, "h", shape...)
		require.NoError(t, err)
		require.NoError(t, h.Append(want))
		require.NoError(t, w.Close())
		got, err := Load(path, "", 1<<20)
		require.NoError(t, err)
		assert.Equal(t, &Dense{Shape: append([]int{3}, shape...), Values: want, Complex: true}, got)
	}
}

func TestOscilloscopesStateTheirRatesAndUnits(t *testing.T) {
	for name, c := range map[string]struct {
		head        string
		step, scale float64 // of the first column, and of the third
	}{
		"increment":       {"X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1e-4,2e-7\n", 1, 1},
		"seconds":         {"X,CH1,CH2,\nSecond,Volt,Volt,\n", 2e-7, 1},
		"unit as heading": {"Second,Value,mV\n", 2e-7, 1000},
		"units first":     {"(us),(V),(mV)\nTime,A,B\n", 0.2, 1000},
		"remarks last":    {"Time,A,B\nUnits: us,V,mV\n,Smp,Smp\n", 0.2, 1000},
		"beside headings": {"X,A,B,t0 = 0, tInc = 2e-7\n", 1, 1},
		"numbered":        {"x-axis,1,2\nsecond,Volt,Volt\n", 2e-7, 1},
		"millivolts":      {"Time,Channel A,Channel B\n(us),(V),(mV)\n\n", 0.2, 1000},
		"in the headings": {"Time [ns],C1 [V],C2 [µV]\n", 200, 1e6},
		"lines of units":  {"Horizontal Units,ms\nVertical Units,V,mV\nTIME,CH1,CH2\n", 2e-4, 1000},
	} {
		text, want := c.head, gaussian(100)
		for k, x := range want {
			text += fmt.Sprintf("%.9g,%v,%v,\n", float64(k)*c.step, real(x), imag(x)*c.scale)
		}
		file, err := List(blob.Of("", []byte(text)))
		require.NoError(t, err, name)
		require.Len(t, file.Arrays, 2, name)
		got, err := Join(file.Arrays[0], file.Arrays[1]).load(100)
		require.NoError(t, err)
		assertClose(t, want, got.Values, name)
		assert.Equal(t, 5e6, append(file.SampleRates(file.Arrays[0]), Property{})[0].Value, name)
		assert.Empty(t, file.Warnings, name)
	}
}

func TestTextThatUnpacksWithoutEndIsRefused(t *testing.T) {
	var member bytes.Buffer
	w := gzip.NewWriter(&member)
	_, _ = w.Write(bytes.Repeat([]byte("0,0\n"), 1<<20))
	require.NoError(t, w.Close())
	path := filepath.Join(t.TempDir(), "x.csv.gz")
	require.NoError(t, os.WriteFile(path, bytes.Repeat(member.Bytes(), 100), 0o600))
	_, err := Load(path, "", math.MaxInt32)
	assert.ErrorContains(t, err, "unpack it first, with gzip -dk")
}

// described is an object with properties that are numbers or texts.
func (w tdmsWriter) described(path string, index []byte, properties map[string]any) []byte {
	data := slices.Concat(w.text(path), index, encode(w, uint32(len(properties))))
	for name, value := range properties {
		if text, ok := value.(string); ok {
			data = slices.Concat(data, w.text(name), encode(w, uint32(0x20)), w.text(text))
		} else if whole, ok := value.(int); ok {
			data = slices.Concat(data, w.text(name), encode(w, uint32(7), uint32(whole)))
		} else {
			data = slices.Concat(data, w.text(name), encode[any](w, uint32(10), value))
		}
	}
	return data
}

// The expected values are those of npTDMS's rules for scales.
func TestTDMSScalesApplyFromTheChannelItsGroupOrTheFile(t *testing.T) {
	type properties = map[string]any
	with := func(all ...properties) properties {
		joined := properties{}
		for _, p := range all {
			for name, value := range p {
				joined[name] = value
			}
		}
		return joined
	}
	line := properties{"NI_Scale[0]_Scale_Type": "Linear", "NI_Scale[0]_Linear_Slope": 2.0, "NI_Scale[0]_Linear_Y_Intercept": 1.0}
	other := with(line, properties{"NI_Scale[0]_Linear_Slope": 10.0})
	square := properties{"NI_Scale[1]_Scale_Type": "Polynomial", "NI_Scale[1]_Polynomial_Coefficients_Size": 3, "NI_Scale[1]_Polynomial_Input_Source": 0,
		"NI_Scale[1]_Polynomial_Coefficients[0]": 5.0, "NI_Scale[1]_Polynomial_Coefficients[1]": 0.0, "NI_Scale[1]_Polynomial_Coefficients[2]": 1.0}
	steps := properties{"NI_Scale[0]_Scale_Type": "Table", "NI_Scale[0]_Table_Scaled_Values_Size": 2, "NI_Scale[0]_Table_Pre_Scaled_Values_Size": 2,
		"NI_Scale[0]_Table_Scaled_Values[0]": 10.0, "NI_Scale[0]_Table_Scaled_Values[1]": 20.0,
		"NI_Scale[0]_Table_Pre_Scaled_Values[0]": 0.0, "NI_Scale[0]_Table_Pre_Scaled_Values[1]": 2.0}
	for name, c := range map[string]struct {
		file, group, channel properties
		want                 []complex128
	}{
		"no status":      {channel: line, want: []complex128{3, 5, 7}},
		"group":          {file: other, group: line, want: []complex128{3, 5, 7}},
		"file":           {file: line, want: []complex128{3, 5, 7}},
		"channel first":  {group: other, channel: line, want: []complex128{3, 5, 7}},
		"already scaled": {channel: with(line, properties{"NI_Scaling_Status": "scaled"}), want: []complex128{1, 2, 3}},
		"none counted":   {channel: with(line, properties{"NI_Number_Of_Scales": 0}), want: []complex128{1, 2, 3}},
		"chained":        {channel: with(line, square), want: []complex128{14, 30, 54}},
		"last alone":     {channel: with(line, square, properties{"NI_Scale[1]_Polynomial_Input_Source": math.MaxUint32}), want: []complex128{6, 9, 14}},
		"second only":    {channel: with(square, properties{"NI_Scale[1]_Polynomial_Input_Source": math.MaxUint32}), want: []complex128{6, 9, 14}},
		"table":          {channel: steps, want: []complex128{15, 20, 20}},
		"millivolts":     {channel: with(line, properties{"unit_string": "mV"}), want: []complex128{0.003, 0.005, 0.007}},
		"sensor":         {channel: properties{"NI_Scale[0]_Scale_Type": "Thermocouple"}, want: []complex128{1, 2, 3}},
	} {
		w := tdmsWriter{le}
		none := encode(w, uint32(math.MaxUint32))
		data := w.segment(4, encode[int16](w, 1, 2, 3), w.described("/", none, c.file), w.described("/'g'", none, c.group), w.described("/'g'/'x'", w.index(2, 3), c.channel))
		file, values, err := listed(data)
		require.NoError(t, err, name)
		assertClose(t, c.want, values["g/x"], name)
		assert.Equal(t, name == "sensor", file.Warnings != nil, name)
	}
}

func TestAShortLastChunkIsSharedAndACutOneIsNot(t *testing.T) {
	w := tdmsWriter{le}
	objects := [][]byte{w.object("/'g'/'a'", w.index(2, 4), 0), w.object("/'g'/'b'", w.index(2, 4), 0)}
	short := w.segment(4, encode[int16](w, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12), objects...)
	file, values, err := listed(short)
	require.NoError(t, err)
	assert.Equal(t, map[string][]complex128{"g/a": {1, 2, 3, 4, 9, 10}, "g/b": {5, 6, 7, 8, 11, 12}}, values)
	assert.Contains(t, file.Warnings[0], "last chunk is short")

	whole := w.segment(4, encode[int16](w, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16), objects...)
	_, values, err = listed(whole[:len(whole)-5])
	require.NoError(t, err)
	assert.Equal(t, map[string][]complex128{"g/a": {1, 2, 3, 4, 9, 10, 11, 12}, "g/b": {5, 6, 7, 8, 13}}, values)
}
