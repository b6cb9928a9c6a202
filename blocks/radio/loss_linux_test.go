package radio_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/hw"
	"github.com/smflow/smflow/hw/uhd"
	"github.com/smflow/smflow/internal/dev/n210"
)

// framesPerPart is the most frames of 19,700 samples in the 2¹⁸ after which a burst is cut.
const framesPerPart = 14

// inTurn loses the slave's next packet of the first kind, then its next of the second, and so on.
func inTurn(kinds ...n210.Packet) n210.Loss {
	return func(board int, kind n210.Packet) bool {
		lost := board == 1 && len(kinds) > 0 && kind == kinds[0]
		if lost {
			kinds = kinds[1:]
		}
		return lost
	}
}

// spoilt counts the frames that were lost, and those found with one antenna silent,
// which leaves at least a quarter of their symbols wrong.
func spoilt(r run) int64 {
	return r.Results.BER.FramesLost + r.Results.BER.SymbolErrors/(payloadSymbols/4)
}

func hasFinding(r run, code string) bool {
	return slices.ContainsFunc(r.Findings, func(f graph.Finding) bool { return f.Code == code })
}

func TestN210AntennaComesBackAfterASecondLoss(t *testing.T) {
	const frames = 100
	for name, c := range map[string]struct {
		lost       []n210.Packet
		mostSpoilt int64
	}{
		"the report":           {[]n210.Packet{n210.Samples, n210.FaultReport}, 2 * framesPerPart},
		"the end of the burst": {[]n210.Packet{n210.Samples, n210.EndOfBurst}, 3 * framesPerPart},
		"an acknowledgement":   {[]n210.Packet{n210.Acknowledgement}, 1},
	} {
		t.Run(name, func(t *testing.T) {
			onSoundN210(t, func(b testbed) {
				p := b.run("usrp_link", past(b.TX, 0), "rate=2e6", fmt.Sprint("frames=", frames))
				b.TX.Lose(inTurn(c.lost...))
				r := b.result(p, 0)
				assert.Positive(t, r.Results.TX.PacketLosses)
				assert.True(t, hasFinding(r, "tx_interrupted"), "%v", r.Findings)
				assert.LessOrEqual(t, spoilt(r), c.mostSpoilt)
				assert.EqualValues(t, frames, r.Results.BER.FramesFound+r.Results.BER.FramesLost)
				b.requireIdle()
			})
		})
	}
}

// lossy drops packets of every kind at random until it has dropped enough of each.
type lossy struct {
	random  *rand.Rand
	chance  map[n210.Packet]float64
	enough  int64
	dropped map[n210.Packet]int64
}

func (l *lossy) drops(_ int, kind n210.Packet) bool {
	lost := l.dropped[kind] < l.enough && l.random.Float64() < l.chance[kind]
	if lost {
		l.dropped[kind]++
	}
	return lost
}

func TestN210LinkRecoversOnALossyNetwork(t *testing.T) {
	onSoundN210(t, func(b testbed) {
		const frames = 300
		log := filepath.Join(t.TempDir(), "frames.csv")
		streaming := func() bool { return b.TX.Samples() > 0 && b.RX.Samples() > 0 }
		p := b.launch(streaming, append(b.commandLine("usrp_link", "rate=4e6", fmt.Sprint("frames=", frames)), "--save", "ber.frames="+log)...)
		chance := map[n210.Packet]float64{
			n210.Samples: 1e-3, n210.EndOfBurst: 0.4, n210.FaultReport: 0.5, n210.Acknowledgement: 0.4,
			n210.FlowControl: 0.2, n210.Request: 0.9, n210.Answer: 0.9, n210.Firmware: 0.5,
		}
		tx := &lossy{rand.New(rand.NewPCG(1, 1)), chance, 2, map[n210.Packet]int64{}}
		rx := &lossy{rand.New(rand.NewPCG(1, 2)), chance, 1, map[n210.Packet]int64{}}
		b.TX.Lose(tx.drops)
		b.RX.Lose(rx.drops)
		r := b.result(p, 0)
		b.TX.Lose(nil)
		b.RX.Lose(nil)
		b.requireIdle()
		t.Logf("dropped %v and %v\n%v\n%v\n%v", tx.dropped, rx.dropped, r.Results.TX, r.Results.RX, r.Results.BER)
		require.GreaterOrEqual(t, len(tx.dropped), len(chance)-1, "only a fault report may have got through each time")

		// The transmitter asks only for the time, so none of its requests goes unnoticed.
		assert.Equal(t, tx.dropped[n210.Request]+tx.dropped[n210.Answer], r.Results.TX.ControlLosses)
		// UHD awaits no answer to the command that starts a stream, so its loss shows as a timeout.
		assert.Positive(t, r.Results.RX.ControlLosses+r.Results.RX.Timeouts)
		// On a busy host the socket may overflow too, while a request waits for its answer.
		assert.GreaterOrEqual(t, r.Results.RX.PacketLosses, rx.dropped[n210.Samples])
		assert.GreaterOrEqual(t, r.Results.RX.SamplesMissed, 363*rx.dropped[n210.Samples])
		// Losses that fall in one interruption count as one.
		assert.GreaterOrEqual(t, r.Results.TX.PacketLosses, int64(2))
		assert.EqualValues(t, frames, r.Results.BER.FramesFound+r.Results.BER.FramesLost)

		clean := 0
		for _, frame := range readFrames(t, log) {
			if frame["sequence"] >= frames-50 && frame["symbols"] > 0 && frame["symbol_errors"] == 0 {
				clean++
			}
		}
		assert.Equal(t, 50, clean, "both antennas are back, and in step")
	})
}

func TestN210OpensOnALossyNetwork(t *testing.T) {
	onSoundN210(t, func(b testbed) {
		b.RX.Lose(inTurn(n210.Firmware)) // the first is for discovery
		p := b.launch(never, strings.Fields("radios --rate 1e6 --listen 10ms "+b.RX.Args())...)
		assert.Equal(t, 0, p.code, "%s%s", &p.stdout, &p.stderr)
		assert.Contains(t, p.stdout.String(), "went unanswered")
		assert.Contains(t, p.stdout.String(), "only one of them may have an Ethernet cable")
	})
}

// The emulator works out gain and frequency from the registers that the driver writes.
func TestN210RetunesAndChangesGainWhileStreaming(t *testing.T) {
	onSoundN210(t, func(b testbed) {
		log := filepath.Join(t.TempDir(), "frames.csv")
		p := b.launch(never, append(b.commandLine("usrp_link", "rate=2e6", "frames=90", "rx_gain=9"), "--save", "ber.frames="+log,
			"--at", "0.7:frequency=915e6", "--at", "1.5:tx_gain=6", "--at", "1.5:rx_gain=3")...)
		r := b.result(p, 0)
		requireEveryFrame(t, r, 90)
		assert.Zero(t, r.Results.TX.Faults()+r.Results.RX.Faults(), "%s", &p.stderr)
		assert.Empty(t, r.Findings)
		assert.Len(t, r.Changes, 3)
		assert.Equal(t, []float64{6, 6}, r.Results.TX.Gain)
		for pair, gain := range map[*n210.Pair]float64{b.TX: 6, b.RX: 3} {
			for _, board := range pair.Tunings() {
				assert.InDelta(t, 915e6, board.Frequency, 1)
				assert.Equal(t, gain, board.Gain)
			}
		}
		frames := readFrames(t, log)
		assert.InDelta(t, 6, frames[len(frames)-1]["snr_db"]-frames[0]["snr_db"], 1)
		b.requireIdle()
	})
}

func TestN210AutomaticGainEndsClipping(t *testing.T) {
	onSoundN210(t, func(b testbed) {
		r := b.result(b.run("usrp_link", never, "rate=2e6", "frames=40", "rx_gain=30", "agc=true"), 0)
		boards := b.RX.Tunings()
		assert.Equal(t, boards[0].Gain, boards[1].Gain)
		assert.Equal(t, r.Results.RX.Gain[0], boards[0].Gain)
		assert.Less(t, boards[0].Gain, 28.0, "where the signal reaches full scale")
		assert.InDelta(t, 0.5, r.Results.RX.Peak, 0.3)
	})
}

// A lost write is never noticed, so the test loses each request of a retune in turn.
func TestN210RetunesDespiteALostWrite(t *testing.T) {
	onSoundN210(t, func(b testbed) {
		s := hw.Settings{
			Args: b.RX.Args(), Channels: []int{0, 1}, WireFormat: "sc16", Rate: 2e5, Frequency: 1.2e9, LOOffset: 10e6,
			ClockSource: []string{"internal", "mimo"}, TimeSource: []string{"none", "mimo"}, LockTimeout: time.Minute,
		}
		radio, err := uhd.Driver{}.OpenReceiver(t.Context(), s)
		require.NoError(t, err)
		defer func() { require.NoError(t, radio.Close()) }()
		now, err := radio.Now()
		require.NoError(t, errors.Join(err, radio.Start(now+time.Second/2)))
		lanes := [][]complex64{make([]complex64, 1000), make([]complex64, 1000)}
		// UHD returns before a board has read a write, so the test listens until the slave uses what it should.
		listenFor := func(want n210.Tuning) (got n210.Tuning) {
			for until := b.RX.Samples() + int64(s.Rate); b.RX.Samples() < until; {
				_, err := radio.Receive(lanes, time.Second)
				require.NoError(t, err)
				if got = b.RX.Tunings()[1]; math.Abs(got.Frequency-want.Frequency) <= 1 && got.Gain == want.Gain {
					break
				}
			}
			return got
		}
		require.InDelta(t, s.Frequency, listenFor(n210.Tuning{Frequency: s.Frequency}).Frequency, 1)
		for nth := range 28 {
			want := n210.Tuning{Frequency: 1e9 + 7.3e6*float64(nth), Gain: float64(1 + nth%12)}
			b.RX.Lose(losesRequest(nth))
			require.NoError(t, radio.(hw.Tuner).Retune(t.Context(), want.Frequency))
			b.RX.Lose(nil)
			require.NoError(t, radio.(hw.Tuner).SetGain([]float64{want.Gain}))
			got := listenFor(want)
			assert.InDelta(t, want.Frequency, got.Frequency, 1, "request %d", nth)
			assert.Equal(t, want.Gain, got.Gain)
		}
	})
}

// losesRequest loses the slave's nth request, from 0.
func losesRequest(nth int) n210.Loss {
	return func(board int, kind n210.Packet) bool {
		if board != 1 || kind != n210.Request {
			return false
		}
		nth--
		return nth == -1
	}
}

// Each pair has a time of its own, which the transmitter must compare to place frame 0.
func TestN210NumbersFramesWithoutAHeader(t *testing.T) {
	onSoundN210(t, func(b testbed) {
		requireEveryFrame(t, b.result(b.run("usrp_link", never, lowRate, "frames=20", ownFrame(t)), 0), 20)
	})
}
