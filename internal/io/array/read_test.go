package array

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/smflow/smflow/internal/io/blob"
)

// listed returns what a file holds, with its arrays by name.
func listed(data []byte) (*File, map[string][]complex128, error) {
	file, err := List(blob.Of("", data))
	if err != nil {
		return nil, nil, err
	}
	values := map[string][]complex128{}
	for _, a := range JoinPairs(file.Arrays) {
		dense, err := a.load(1 << 16)
		if err != nil {
			return nil, nil, err
		}
		values[a.Name] = dense.Values
	}
	return file, values, nil
}

func encode[T any](order binary.ByteOrder, values ...T) (data []byte) {
	for _, value := range values {
		data, _ = binary.Append(data, order, value)
	}
	return data
}

// tdmsWriter lays out segments as NI's description of the format does.
type tdmsWriter struct{ binary.ByteOrder }

func (w tdmsWriter) text(s string) []byte { return append(encode(w, uint32(len(s))), s...) }

func (w tdmsWriter) object(path string, index []byte, increment float64) []byte {
	if increment == 0 {
		return slices.Concat(w.text(path), index, encode(w, uint32(0)))
	}
	return slices.Concat(w.text(path), index, encode(w, uint32(2)), w.text("unit"), encode(w, uint32(0x20)), w.text("V"),
		w.text("wf_increment"), encode[any](w, uint32(10), increment))
}

func (w tdmsWriter) index(code uint32, values uint64) []byte {
	return encode[any](w, uint32(20), code, uint32(1), values)
}

func (w tdmsWriter) segment(toc uint32, data []byte, objects ...[]byte) []byte {
	var metadata []byte
	if len(objects) > 0 {
		metadata, toc = append(encode(w, uint32(len(objects))), slices.Concat(objects...)...), toc|2
	}
	if w.ByteOrder == binary.BigEndian {
		toc |= 64
	}
	return slices.Concat([]byte("TDSm"), encode(le, toc|8), encode[any](w, uint32(4713), uint64(len(metadata)+len(data)), uint64(len(metadata))), metadata, data)
}

func (w tdmsWriter) file() []byte {
	const newList, interleaved = 4, 32
	none, same := encode(w, uint32(math.MaxUint32)), encode(w, uint32(0))
	numbers := func(values ...int16) []byte { return encode(w, values...) }
	return slices.Concat(
		w.segment(newList, numbers(1, 2, -1, -2, 3, 4, -3, -4), w.object("/", none, 0), w.object("/'it''s'", none, 0),
			w.object("/'it''s'/'I'", w.index(2, 2), 1/12e6), w.object("/'it''s'/'Q'", w.index(2, 2), 0)),
		w.segment(0, numbers(5, 6, -5, -6)),
		w.segment(interleaved, numbers(7, -7, 8, -8)),
		w.segment(0, append(numbers(9, 10), encode(w, complex64(1+2i))...), w.object("/'it''s'/'Q'", none, 0), w.object("/'g'/'z'", w.index(0x08000C, 1), 0)),
		w.segment(newList, append([]byte("\x00\x00\x00\x00x"), numbers(-9, -10)...),
			w.object("/'g'/'log'", encode[any](w, uint32(28), uint32(0x20), uint32(1), uint64(1), uint64(5)), 0), w.object("/'it''s'/'Q'", same, 0)),
	)
}

func TestTDMSSegmentsMayChangeTheirLayout(t *testing.T) {
	var want []complex128
	for k := range 10 {
		want = append(want, complex(float64(k+1), -float64(k+1)))
	}
	for _, w := range []tdmsWriter{{le}, {binary.BigEndian}} {
		data := w.file()
		file, values, err := listed(data)
		require.NoError(t, err)
		require.Equal(t, map[string][]complex128{"it's/I+Q": want, "g/z": {1 + 2i}}, values)
		require.Equal(t, []Property{{"wf_increment", 12e6}}, file.SampleRates(file.Arrays[0]))

		file, values, err = listed(data[:len(data)-1])
		require.NoError(t, err)
		require.Contains(t, file.Cut, "1 bytes before")
		require.Equal(t, want[:9], values["it's/I+Q"])
		_, _, err = listed(append(data, make([]byte, 40)...))
		require.ErrorContains(t, err, "no segment starts here")
		_, _, err = listed(w.segment(128, nil))
		require.ErrorContains(t, err, "DAQmx")
	}
}

func gaussian(n int) (values []complex128) {
	random := rand.New(rand.NewPCG(1, 2))
	for range n {
		values = append(values, complex128(complex(float32(random.NormFloat64()), float32(random.NormFloat64()))))
	}
	return values
}

func singles(values []complex128) (narrow []complex64) {
	for _, value := range values {
		narrow = append(narrow, complex64(value))
	}
	return narrow
}

func TestLabVIEWsLengthsMustAccountForEveryByte(t *testing.T) {
	be, x := binary.BigEndian, gaussian(1000)
	record := func(order binary.ByteOrder, values []complex128, shape ...int32) []byte {
		return append(encode(order, shape...), encode(order, singles(values)...)...)
	}
	whole := map[string][]complex128{"": x}
	for name, c := range map[string]struct {
		data []byte
		want map[string][]complex128
	}{
		"single":        {record(be, x, 1000), whole},
		"little-endian": {record(le, x, 1000), whole},
		"double":        {append(encode(be, int32(1000)), encode(be, x...)...), whole},
		"two axes":      {record(be, x, 2, 500), whole},
		"a loop":        {slices.Concat(record(be, x[:400], 400), record(be, x[400:800], 400), record(be, x[800:], 200)), whole},
		"a loop of two antennas": {
			slices.Concat(record(be, slices.Concat(x[:300], x[500:800]), 2, 300), record(be, slices.Concat(x[300:500], x[800:]), 2, 200)),
			map[string][]complex128{"1": x[:500], "2": x[500:]},
		},
	} {
		_, values, err := listed(c.data)
		require.NoError(t, err, name)
		assert.Equal(t, c.want, values, name)
	}
	file, _, err := listed(slices.Concat(record(be, x[:500], 1, 500), record(be, x[500:], 1, 500)))
	require.NoError(t, err)
	require.Equal(t, []int64{1000}, file.Arrays[0].Shape, "a loop of one antenna's rows")
	for _, c := range []struct {
		data []byte
		cut  string
		left int
	}{
		{record(be, x, 1000), "ends after 624 of its 1000 samples", 624},
		{record(be, x, 250, 4), "ends after 624 of its 1000 samples", 624},
		{record(be, x, 2, 500), "ends after 624 of its 1000 samples", 500},
		{slices.Concat(record(be, x[:300], 300), record(be, x[300:600], 300), record(be, x[600:900], 300)), "ends inside record 3", 600},
	} {
		file, values, err := listed(c.data[:5000])
		require.NoError(t, err)
		require.Contains(t, file.Cut, c.cut)
		require.Equal(t, x[:c.left], values[""])
	}
	_, _, err = listed(encode(be, singles(x)...))
	require.ErrorIs(t, err, ErrNoFormat)
}

// rowsOf writes a line for each of 2000 samples, from its number, time, I and Q.
func rowsOf(head, line string) string {
	var text strings.Builder
	text.WriteString(head)
	for k, x := range gaussian(2000) {
		fmt.Fprintf(&text, line, k, float64(k)/12, real(x), imag(x))
	}
	return text.String()
}

func TestTablesAsSpreadsheetsAndInstrumentsSaveThem(t *testing.T) {
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(rowsOf("I\tQ\r\n", "%[3]v\t%[4]v\r\n"))
	require.NoError(t, err)
	for name, c := range map[string]struct {
		text string
		rate float64
	}{
		"bare":            {rowsOf("", "%[3]v,%[4]v\n"), 0},
		"swapped":         {rowsOf("\ufeffQ,I\r", "%[4]v,%[3]v\r"), 0},
		"quoted":          {rowsOf("\"Real\",\"Imag\"\n\n", "\"%[3]v\", \"%[4]v\",\n") + ",,\nend of data\n\x1a", 0},
		"UTF-16":          {wide, 0},
		"pandas":          {rowsOf(",0,1\n", "%[1]d,%[3]v,%[4]v\n"), 0},
		"pandas no index": {rowsOf("0,1\n", "%[3]v,%[4]v\n"), 0},
		"aligned":         {rowsOf("% made by hand\n", "  %25[3]v %25[4]v\n"), 0},
		"continental":     {strings.ReplaceAll(rowsOf("sep=;\nCh1_Clock[Hz];1.2E+007\nCh1_I;Ch1_Q\n", "%[3]v;%[4]v\r\n"), ".", ","), 12e6},
		"remarks":         {rowsOf("7\nI,Q,remark\n-,-,-\n", "%[3]v,%[4]v,fine\n"), 0},
		"complex":         {rowsOf("", "%[3]v%+[4]gi\n"), 0},
		"one row":         {rowsOf("", "%[3]v%+[4]gj,"), 0},
		"two rows":        {rowsOf("", "%[3]v ") + rowsOf("\n", "%[4]v "), 0},
		"rounded times":   {rowsOf("Time (\xb5s),I (V),Q (V)\n", "%.1[2]f,%[3]v,%[4]v\n"), 12e6},
		"line of units":   {rowsOf("time,I,Q\n(us),(V),(V)\n", "%[2]v,%[3]v,%[4]v\n"), 12e6},
		"rate with unit":  {rowsOf("Model: 12\nSample rate: 12 MS/s\n\n", "12:00:01,%[3]v,%[4]v\n"), 12e6},
		"time of day":     {rowsOf("fs,12e6\nTime,10:30:00\n", "%[3]v,%[4]v\n"), 12e6},
		"LabVIEW":         {rowsOf("Samples\t2000\t2000\nDelta_X\t8.333333E-8\t8.333333E-8\nX_Value\tI\tQ\tComment\n", "\t%[3]v\t%[4]v\n"), 12e6},
		"period":          {rowsOf("InputZoom,TRUE\nXDelta,8.33333E-08\nY\n", "%[3]v,%[4]v\n"), 12e6},
	} {
		file, err := List(blob.Of("", []byte(c.text)))
		if !assert.NoError(t, err, name) {
			continue
		}
		arrays := JoinPairs(file.Arrays)
		if len(arrays) == 2 {
			arrays = []Array{Join(arrays[0], arrays[1])}
		}
		require.Len(t, arrays, 1, name)
		got, err := arrays[0].load(1 << 16)
		require.NoError(t, err, name)
		assert.True(t, slices.Equal(gaussian(2000), got.Values), name)
		assert.Equal(t, c.rate, append(file.SampleRates(arrays[0]), Property{})[0].Value, name)
		said := file.Cut + strings.Join(file.Warnings, "")
		passedOver := map[string]string{"remarks": `"remark"`, "rate with unit": `numbers: "1"`, "quoted": "line 2004", "pandas no index": "line 1"}[name]
		assert.Contains(t, said, passedOver, name)
		assert.Equal(t, passedOver == "", said == "", "%s: %s", name, said)
	}
}

func TestAFaultInATableIsGivenWithItsLine(t *testing.T) {
	for text, want := range map[string]string{
		"I,Q\r\n1,2\r\n\r\n3,x\r\n5,6\r\n7,8\r\n": `line 4: "x" in column 2 is not a number`,
		"1,2\n3\n5,6\n":                "line 2 has 1 of the 2 numbers",
		"1,2\n3,4\n5,6\n7,8,9\n":       "line 4 has more numbers",
		"1,2\n#N/A,4\n5,6\n":           `line 2: "#N/A"`,
		"1,2\n3,(4)\n5,6\n":            `line 2: "(4)"`,
		"I,Q\nn/a,2\n3,4\n5,6\n":       `line 2: "n/a"`,
		",2\n3,4\n5,6\n":               "line 1: column 1 is empty",
		"1,\n3,4\n5,6\n":               "line 1: column 2 is empty",
		"I,Q\n1\n3,4\n5,6\n":           "line 2 has 1 of the 2 numbers",
		"I,Q\nV,V\n1,2x\n3,4\n5,6\n":   `line 3: "2x"`,
		"I,Q\nn/a,n/a\n3,4\n5,6\n":     `line 2: "n/a"`,
		"a,b,c\nx,2,3\n3,4,5\n5,6,7\n": `line 2: "x"`,
		"re,im\n1,\n3,\n5,6\n7,\n":     `"im", is not filled`,
		"just\nwords\n":                "no table of numbers",
	} {
		_, _, err := listed([]byte(text))
		assert.ErrorContains(t, err, want, text)
	}
}

// fuzzFormat holds a format's parser to this: an error, or arrays that load or fail cleanly.
func fuzzFormat(f *testing.F, list func(blob.Blob) (*File, error), seeds ...[]byte) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := list(blob.Of("", data))
		if err != nil {
			return
		}
		for _, a := range JoinPairs(file.Arrays[:min(len(file.Arrays), 8)]) {
			_, possible := elements(a.Shape)
			require.True(t, possible && a.Type.Known(), "%v", a)
			if dense, err := a.load(1 << 16); err == nil {
				require.Len(t, dense.Values, int(a.Len()))
			}
			for _, rate := range file.SampleRates(a) {
				require.Positive(t, rate.Value)
			}
		}
	})
}

func saved(f *testing.F, name string) []byte {
	name = f.TempDir() + "/" + name
	save(f, name, 2)
	data, err := os.ReadFile(name)
	require.NoError(f, err)
	return data
}

func FuzzNPY(f *testing.F) {
	fuzzFormat(f, listNPY, saved(f, "x.npy"),
		[]byte(npyMagic+"\x01\x00\x50\x00{'descr': [('i', '<i2'), ('q', '<i2')], 'fortran_order': True, 'shape': (1L,)}     1234"))
}

func FuzzNPZ(f *testing.F) { fuzzFormat(f, listNPZ, saved(f, "x.npz")) }

func FuzzMAT(f *testing.F) {
	plain := saved(f, "x.mat")
	level := plain[matHeaderBytes:][:8+le.Uint32(plain[matHeaderBytes+4:])]
	structure := appendMATElement(nil, miUint32, encode(le, uint64(mxStruct)))
	structure = appendMATElement(appendMATElement(structure, miInt32, encode[int32](le, 1, 1)), miInt8, []byte("s"))
	structure = appendMATElement(appendMATElement(structure, miInt32, encode[int32](le, 4)), miInt8, []byte("fs\x00\x00"))
	var packed bytes.Buffer
	w := zlib.NewWriter(&packed)
	_, _ = w.Write(level)
	require.NoError(f, w.Close())
	header := slices.Clip(plain[:matHeaderBytes])
	fuzzFormat(f, listMAT, plain, appendMATElement(header, miMatrix, append(structure, level...)),
		append(matTag(header, miCompressed, int64(packed.Len())), packed.Bytes()...))
}

func FuzzTDMS(f *testing.F) {
	fuzzFormat(f, listTDMS, tdmsWriter{le}.file(), tdmsWriter{binary.BigEndian}.file())
}

func FuzzLabVIEW(f *testing.F) {
	fuzzFormat(f, listLabVIEW, append(encode(le, int32(16)), make([]byte, 32)...),
		slices.Repeat(append(encode[int32](binary.BigEndian, 2, 8), make([]byte, 32)...), 2))
}

func FuzzCSV(f *testing.F) {
	fuzzFormat(f, listCSV, saved(f, "x.csv"), []byte("# fs = 2 MHz\r\nt;I;Q\r\ns;V;V\r\n0;\"1,5\";-2\r\n1;3;4\r\n"), []byte("\xff\xfe1\x00+\x002\x00j\x00\n\x00"))
}

func TestATableLoadsAsRowsAndColumns(t *testing.T) {
	path := t.TempDir() + "/gains.csv"
	require.NoError(t, os.WriteFile(path, []byte("h_0_re,h_0_im,h_1_re,h_1_im\n1,2,3,4\n5,6,7,8\n9,0,1,2\n"), 0o600))
	got, err := Load(path, "", 6)
	require.NoError(t, err)
	require.Equal(t, &Dense{Shape: []int{3, 2}, Values: []complex128{1 + 2i, 3 + 4i, 5 + 6i, 7 + 8i, 9, 1 + 2i}, Complex: true}, got)
}
