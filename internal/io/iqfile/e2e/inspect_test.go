package e2e

import (
	"bytes"
	"image/png"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/ui/inspect"
)

func inspectJSON(t *testing.T, args ...string) inspect.Report {
	return decode[inspect.Report](t, call(t.Context(), nil, append([]string{"inspect", "--json"}, args...)...))
}

func TestInspectMeasuresKnownSamples(t *testing.T) {
	t.Chdir(t.TempDir())
	// I is 127/128, 1/2, 0 and -1/2 in turn, and Q is 1/4.
	put(t, "a, b.dat", bytes.Repeat([]byte{127, 32, 64, 32, 0, 32, 192, 32}, 500))
	r := inspectJSON(t, "a, b.dat", "--format", "sc8", "--set", "sample_rate=4e6")
	require.Equal(t, []any{"raw", "ci8", int64(2000), 0.0005, int64(0)}, []any{r.Container, r.Format, r.Samples, r.Seconds, r.Found})
	require.Len(t, r.Antennas, 1)
	a, top := r.Antennas[0], 127.0/128
	require.InDelta(t, 10*math.Log10((top*top+0.5)/4+1.0/16), *a.Power, 0.005)
	require.InDelta(t, 10*math.Log10(top*top+1.0/16), *a.Peak, 0.005)
	require.Equal(t, [2]float64{top / 4, 0.25}, a.Mean)
	require.Equal(t, 0.25, *a.Clipped)
}

func TestInspectFindsFramesAndDraws(t *testing.T) {
	t.Chdir(t.TempDir())
	through(t, "shift", `shift = {type = "carrier_offset", offset_hz = 5000}`, "x")
	r := inspectJSON(t, "x")
	require.Equal(t, []any{int64(3), int64(2), "matches", 2}, []any{r.Found, r.LastSequence, r.SHA512, len(r.Antennas)})
	require.InDelta(t, 5000, r.CarrierOffset, 5)
	if testing.Short() {
		return
	}
	for _, name := range []string{"x.png", "x.svg", "x.pdf"} {
		o := call(t.Context(), nil, "inspect", "x", "-o", name)
		require.Zero(t, o.code, o.stderr)
		require.Contains(t, o.stdout, "3 found, numbered 0 to 2")
	}
	_, err := png.Decode(bytes.NewReader(get(t, "x.png")))
	require.NoError(t, err)
	require.Contains(t, string(get(t, "x.svg")), ">antenna 1<")
	require.Contains(t, string(get(t, "x.svg")), ">frame<")
	require.True(t, bytes.HasPrefix(get(t, "x.pdf"), []byte("%PDF")))
}

func TestInspectDrawsAToneWhereItIs(t *testing.T) {
	// A quarter of the sample rate, so three quarters of the way across.
	tone := bytes.Repeat([]byte{64, 0, 0, 64, 192, 0, 0, 192}, 2000)
	o := call(t.Context(), bytes.NewReader(tone), "inspect", "-", "--format", "ci8")
	_, chart, _ := strings.Cut(o.stdout, "spectrum")
	_, row, _ := strings.Cut(strings.Split(chart, "\n")[4], "|")
	require.Equal(t, strings.Repeat(" ", 71*3/4)+"█", row)
}

func TestInspectReportsDamageAndSparesItsInput(t *testing.T) {
	t.Chdir(t.TempDir())
	transmit(t, `sink.description="a\u001b[2Jb"`, "frames=1")
	data := get(t, "tx.sigmf-data")
	data[0] ^= 1
	put(t, "tx.sigmf-data", data)
	o := call(t.Context(), nil, "inspect", "tx")
	require.Equal(t, 1, o.code)
	require.Regexp(t, `(?s)a \[2Jb.*SHA-512 +differs.*1 found`, o.stdout)

	require.NoError(t, os.Rename("tx.sigmf-data", "x.png"))
	o = call(t.Context(), nil, "inspect", "x.png", "--format", "cf32", "-o", "x.png")
	require.Equal(t, 2, o.code)
	require.Equal(t, data, get(t, "x.png"))

	put(t, "empty.cf32", nil)
	require.Nil(t, inspectJSON(t, "empty.cf32").Antennas[0].Power)
}
