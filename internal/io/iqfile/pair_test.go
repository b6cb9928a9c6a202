package iqfile

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/io/array"
	"github.com/smflow/smflow/internal/io/sample"
)

// narrowband is filtered noise about a frequency, in cycles a sample.
func narrowband(antennas, samples int, frequency float64) [][]complex64 {
	random := rand.New(rand.NewPCG(3, 4))
	lanes := make([][]complex64, antennas)
	for a := range lanes {
		var x complex128
		for range samples {
			x = 0.9*x*cmplx.Rect(1, 2*math.Pi*frequency) + complex(random.NormFloat64(), random.NormFloat64())
			lanes[a] = append(lanes[a], complex64(x))
		}
	}
	return lanes
}

func TestRealArraysPairUpAsTheirValuesShow(t *testing.T) {
	t.Chdir(t.TempDir())
	const samples = 4000
	for _, antennas := range []int{1, 2, 4} {
		for _, frequency := range []float64{0, 0.002, 0.1, 0.25, 0.45} {
			want := narrowband(antennas, samples, frequency)
			var raw, eachInTurn, planar []float32
			for k := range samples {
				for _, lane := range want {
					raw = append(raw, real(lane[k]), imag(lane[k]))
				}
			}
			for _, lane := range want {
				eachInTurn = append(eachInTurn, dsp.Floats(lane)...)
				for part := range 2 {
					for k := range samples {
						planar = append(planar, dsp.Floats(lane)[2*k+part])
					}
				}
			}
			check := func(layout string, values []float32, row ...int) {
				for _, name := range []string{"x.npy", "x.mat"} {
					// MATLAB would store such rows across each other.
					if name == "x.mat" && slices.Equal(row, []int{2 * samples}) {
						continue
					}
					saveRows(t, name, "x", values, row...)
					got, err := readAll(t, Options{}, name)
					require.NoError(t, err)
					assert.True(t, slices.EqualFunc(want, got.lanes, slices.Equal), "%s in %s: %d antennas at %g", layout, name, antennas, frequency)
					assert.Equal(t, antennas > 1 || len(row) == 0 || row[0] == 2*samples, got.warnings != "", "%s: %s", layout, got.warnings)
				}
			}
			check("columns of I and Q", raw, 2*antennas)
			check("rows of I and Q", planar, samples)
			if frequency < 0.01 {
				check("one vector", raw)
				check("a vector for each antenna", eachInTurn, 2*samples)
			}
		}
	}
	saveRows(t, "x.npy", "x", dsp.Floats(narrowband(1, samples, 0)[0]))
	got, err := readAll(t, as(sample.Type{Kind: sample.Float, Width: 4}), "x.npy")
	require.NoError(t, err)
	require.EqualValues(t, 2*samples, got.Samples, "a real format keeps the values apart")
}

func TestTheRateComesFromTimesOrAPeriod(t *testing.T) {
	t.Chdir(t.TempDir())
	ramp := func(n int, step float64) (times []float64) {
		for k := range n {
			times = append(times, 5+float64(k)*step)
		}
		return times
	}
	for _, c := range []struct {
		name   string
		values []float64
		rate   float64
	}{
		{"t", ramp(500, 8e-8), 12.5e6}, {"time_us", ramp(500, 0.08), 12.5e6}, {"Ts", []float64{8e-8}, 12.5e6},
		{"t", ramp(500, 1), 0}, {"t", ramp(400, 1e-6), 0},
	} {
		w, err := array.NewWriter("x.mat")
		require.NoError(t, err)
		x, err := array.Add[complex64](w, "x")
		require.NoError(t, err)
		times, err := array.Add[float64](w, c.name)
		require.NoError(t, err)
		require.NoError(t, x.Append(signal(1, 500)[0]))
		require.NoError(t, times.Append(c.values))
		require.NoError(t, w.Close())
		assert.Equal(t, c.rate, read(t, Options{}, "x.mat").SampleRate, c.name)
	}
}
