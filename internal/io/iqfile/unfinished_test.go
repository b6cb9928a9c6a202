package iqfile

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/io/iqfile/sigmf"
)

func startWriting(t *testing.T, path string, content Content) (*Writer, error) {
	content.Antennas = 2
	plan, err := NewPlan([]string{path}, content)
	require.NoError(t, err)
	return plan.Create(nil, func(string) {})
}

func TestASecondRunCannotWriteARecordingThatIsBeingWritten(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"a.sigmf-meta", "b.sigmf-collection", "c.cf32", "d.npy"} {
		for _, hardware := range []string{"", "a radio"} {
			first, err := startWriting(t, name, Content{})
			require.NoError(t, err)
			second, err := startWriting(t, name, Content{Hardware: hardware})
			require.NoError(t, err, "both start before either has a sample")
			require.NoError(t, first.Write(signal(2, 500)))
			assert.ErrorContains(t, second.Write(realPart(signal(2, 900))), "another run is writing", name)
			require.NoError(t, second.Close())

			require.NoError(t, first.Flush())
			_, err = startWriting(t, name, Content{})
			assert.ErrorContains(t, err, "another run is writing", name)
			require.NoError(t, first.Close())
			got, err := readAll(t, Options{Antennas: 2}, name)
			require.NoError(t, err)
			assert.Equal(t, signal(2, 500), got.lanes, name)
		}
	}
}

func TestACollectionOpensBeforeItIsClosedWithItsGapsAndTunings(t *testing.T) {
	t.Chdir(t.TempDir())
	waveform := sigmf.Object{}
	sigmf.Set(waveform, "frames", 100)
	w, err := startWriting(t, "x.sigmf-collection", Content{Waveform: waveform, Frequency: 1e9})
	require.NoError(t, err)
	require.True(t, w.Gap(0, 70))
	require.NoError(t, w.Write(signal(2, 300)))
	require.True(t, w.Retune(300, 2e9) && w.Gap(300, 5) && w.Gap(400, 6))
	w.described = time.Now().Add(-time.Minute)
	require.NoError(t, w.Write(signal(2, 200)))
	require.NoError(t, w.Flush())

	for _, closed := range []bool{false, true} {
		got, err := readAll(t, Options{}, "x.sigmf-collection")
		require.NoError(t, err)
		assert.EqualValues(t, 500, got.Samples)
		assert.Empty(t, got.warnings)
		assert.Equal(t, []sigmf.Gap{{Lost: 70}, {At: 300, Lost: 5, Frequency: 2e9}, {At: 400, Lost: 6}}, got.Gaps)
		assert.Equal(t, closed, got.Waveform["frames"] != nil, "frames that were never written are not lost")
		if !closed {
			require.NoError(t, w.Close())
		}
	}
}
