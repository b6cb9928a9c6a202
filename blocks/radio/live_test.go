package radio_test

import (
	"context"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/cli"
	"github.com/smflow/smflow/graph"
)

// readFrames returns the rows that --save wrote, by the names of their columns.
func readFrames(t *testing.T, path string) (frames []map[string]float64) {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	require.NoError(t, err)
	for _, row := range rows[1:] {
		frame := map[string]float64{}
		for i, name := range rows[0] {
			frame[name], _ = strconv.ParseFloat(row[i], 64) // an empty field is 0
		}
		frames = append(frames, frame)
	}
	return frames
}

// rehearse runs usrp_link on the simulated radio, with further arguments.
func rehearse(t *testing.T, settings, arguments string) (run, []map[string]float64, string) {
	t.Helper()
	log := filepath.Join(t.TempDir(), "frames.csv")
	args := commandLine("run usrp_link --save ber.frames="+log+" "+arguments, goBench(t).with("", "seed=1").link(strings.Fields(settings)...)...)
	o := smflow(t.Context(), args...)
	return decode[run](t, o, 0), readFrames(t, log), o.stderr.String()
}

func meanSNR(frames []map[string]float64) (mean float64) {
	for _, frame := range frames {
		mean += frame["snr_db"] / float64(len(frames))
	}
	return mean
}

func TestTransmitterChangesBetweenFramesAtTheReceiversTime(t *testing.T) {
	r, frames, _ := rehearse(t, "frames=60", "--at 0.05:tx_gain=6 --at 0.1:frequency=2e9 --at 0.1:tx_gain=0")
	requireEveryFrame(t, r, 60)
	assert.Empty(t, r.Findings)
	assert.Zero(t, r.Results.TX.Faults()+r.Results.RX.Faults()+r.Results.RX.SamplesMissed)
	assert.Equal(t, []float64{2e9, 2e9}, []float64{r.Results.TX.Frequency, r.Results.RX.Frequency})
	raised := 0
	for _, frame := range frames {
		step := 0.0
		if frame["time"] >= 0.05 && frame["time"] < 0.1 {
			step = 6
			raised++
		}
		assert.InDelta(t, step, frame["snr_db"]-frames[0]["snr_db"], 1.5, "at %g s", frame["time"])
	}
	assert.Positive(t, raised)
}

func TestReceiverLeavesOutWhatAChangeUpsets(t *testing.T) {
	r := newRig(goBench(t))
	_, err := r.graph.Change(graph.Change{Time: 0.02, Name: "rx.gain", Value: "23"})
	require.NoError(t, err)
	_, err = r.graph.Change(graph.Change{Time: 0.03, Name: "rx.frequency", Value: "1.200001e9"})
	require.NoError(t, err)
	require.NoError(t, r.run())
	tags := r.heard.Stream.Tags
	assert.Contains(t, tags, graph.Tag{Offset: 20000, Key: graph.TagChange, Value: 0.02})
	assert.Contains(t, tags, graph.Tag{Offset: 30000, Key: stream.TagFrequency, Value: 1.200001e9})
	at := r.arrivals()
	assert.EqualValues(t, (periods-1)*period, slices.Max(at[0])-at[0][0], "the gaps' lengths are exact")
	assert.Zero(t, r.rx.Status.Get().Faults())
	height := func(samples []complex64) (most float64) {
		for _, x := range samples {
			most = max(most, math.Hypot(float64(real(x)), float64(imag(x))))
		}
		return 20 * math.Log10(most)
	}
	lane := r.heard.Stream.Lanes[0]
	assert.InDelta(t, 3, height(lane[20000:21000])-height(lane[19000:20000]), 0.1)
}

func TestAFrequencyOutOfRangeIsRefusedAndTheRunGoesOn(t *testing.T) {
	r, _, notes := rehearse(t, "frames=30", "--at 0.04:frequency=5e9")
	requireEveryFrame(t, r, 30)
	assert.Contains(t, notes, "outside this radio's range")
	assert.Empty(t, r.Changes)
	assert.Equal(t, 1.2e9, r.Results.TX.Frequency)
}

// The converter makes half the noise at 15 dB, so at g dB the noise is (1 + 10^((15−g)/10))/2 of that there.
func TestSimulatedSNRFollowsTheReceiveGain(t *testing.T) {
	_, usual, _ := rehearse(t, "frames=10", "")
	for gain, change := range map[int]float64{0: -12.1, 31: 2.9} {
		_, frames, _ := rehearse(t, fmt.Sprint("frames=10 rx_gain=", gain), "")
		assert.InDelta(t, change, meanSNR(frames)-meanSNR(usual), 0.5)
	}
}

func TestAMistunedReceiverSeesACarrierOffset(t *testing.T) {
	for _, offset := range []float64{300, -2e3, 20e3} {
		r, _, _ := rehearse(t, fmt.Sprint("frames=5 rx_radio.frequency=", 1.2e9-offset), "")
		requireEveryFrame(t, r, 5)
		assert.InDelta(t, offset, r.Results.Sync.CarrierOffsetHz, 10)
	}
}

func TestAutomaticGainKeepsTheSignalInRange(t *testing.T) {
	for name, settings := range map[string]string{"clipping": "frames=40 tx_gain=31 rx_gain=31,29", "weak": "frames=130 tx_gain=20 rx_gain=2,0"} {
		r, frames, _ := rehearse(t, "agc=true "+settings, "")
		gain := r.Results.RX.Gain
		assert.Equal(t, 2.0, gain[0]-gain[1], name)
		assert.InDelta(t, 0.5, r.Results.RX.Peak, 0.3, name)
		assert.Contains(t, []int{1, 2}, len(r.Changes), name)
		assert.Zero(t, frames[len(frames)-1]["symbol_errors"], name)
	}
}

// onNote calls itself whenever something is written to it.
type onNote func()

func (f onNote) Write(note []byte) (int, error) {
	f()
	return len(note), nil
}

func TestAnInterruptedLinkLosesNoFrame(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	// The radio rounds this gain, and the note about that comes in the middle of the run.
	args := commandLine("run usrp_link --at 0.05:tx_gain=0.2", goBench(t).link("frames=3000")...)
	var o outcome
	o.code = cli.Run(ctx, args, nil, &o.stdout, onNote(interrupt))
	r := decode[run](t, &o, 0)
	assert.True(t, r.Interrupted)
	assert.Positive(t, r.Results.BER.FramesFound)
	assert.Zero(t, r.Results.BER.FramesLost)
}

func TestPrecodersAreFedBackThroughTheRadios(t *testing.T) {
	for name, c := range map[string]struct {
		txFault, settings string
		delay, spoilt     int64
	}{
		"as shipped": {"", "", 32, 0},
		// The pause after the fault outlasts the frames in the loop.
		"a fault in a short loop": {"underflow=400000", "feedback_delay=3", 3, 1},
	} {
		settings := goBench(t).with(c.txFault, "").link(strings.Fields("frames=60 precoders=power-4 " + c.settings)...)
		o := smflow(t.Context(), commandLine("run usrp_link", settings...)...)
		counts := decode[run](t, o, 0).Results.BER
		assert.EqualValues(t, 60, counts.FramesFound+counts.FramesLost, name)
		assert.LessOrEqual(t, counts.FramesLost, int64(2), name)
		assert.LessOrEqual(t, counts.SymbolErrors, c.spoilt*payloadSymbols, name)
		used := decode[struct {
			Results struct{ Precoder struct{ Used []int64 } }
		}](t, o, 0).Results.Precoder.Used
		assert.GreaterOrEqual(t, used[0], c.delay, name)
		assert.Less(t, used[0], int64(45), name)
	}
}

// ownFrame writes known symbols for two antennas, and returns the setting that names them.
func ownFrame(t *testing.T) string {
	random := rand.New(rand.NewPCG(1, 2))
	var rows strings.Builder
	for range 200 {
		rows.WriteString([]string{"0.4,0\n", "1.4,0\n", "0,0.4\n", "0,1.4\n"}[random.IntN(4)])
	}
	path := filepath.Join(t.TempDir(), "known.csv")
	require.NoError(t, os.WriteFile(path, []byte(rows.String()), 0o600))
	return "known=" + path
}

func TestFramesWithoutAHeaderKeepTheirNumbersAcrossPauses(t *testing.T) {
	r, _, _ := rehearse(t, "frames=60 gap=100 "+ownFrame(t), "--at 0.05:tx_gain=4")
	requireEveryFrame(t, r, 60)
	assert.Empty(t, r.Findings)

	b := goBench(t).with("late=1,drop=200000", "overflow=500000")
	r = decode[run](t, smflow(t.Context(), commandLine("run usrp_link", b.link("frames=60", ownFrame(t))...)...), 0)
	assert.EqualValues(t, 60, r.Results.BER.FramesFound+r.Results.BER.FramesLost)
	assert.Greater(t, r.Results.BER.FramesFound, int64(50))
	assert.Less(t, r.Results.BER.SymbolErrors, int64(2*payloadSymbols), "only the frames that the fault struck")
}
