package radio_test

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/smflow/smflow/internal/dev/n210"
	"github.com/smflow/smflow/internal/dev/testenv"
	"github.com/smflow/smflow/internal/dev/uhdsim"
)

// These tests run smflow as a process of its own, through UHD's N210 driver. The
// emulated boards' clock waits for the host, so a busy computer only slows them.

const (
	// lowRate makes a frame last 20 ms, and the boards' transmit memory 0.26 s.
	lowRate = "rate=1e6"
	// startDelay is more than a busy computer keeps a process waiting.
	startDelay = "start_delay=0.4"
)

type testbed struct {
	*n210.Bench
	t *testing.T
}

// onN210 runs a test with the emulator, in a network namespace of its own. Most
// of its time goes on waiting, so others run beside it.
func onN210(t *testing.T, tx, rx n210.Faults, test func(testbed)) {
	t.Parallel()
	if !uhdsim.Isolated(t) {
		return
	}
	bench, err := n210.Start(tx, rx)
	if errors.Is(err, n210.ErrSmallBuffer) {
		testenv.Missing(t, err.Error())
	}
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, bench.Close()) })
	test(testbed{bench, t})
}

func onSoundN210(t *testing.T, test func(testbed)) { onN210(t, n210.Faults{}, n210.Faults{}, test) }

// process is a run of smflow.
type process struct {
	outcome
	*exec.Cmd
	ended chan struct{}
}

// launch starts smflow, and returns when it has ended or ready holds.
func (b testbed) launch(ready func() bool, args ...string) *process {
	self, err := os.Executable()
	require.NoError(b.t, err)
	for attempt := 1; ; attempt++ {
		p := &process{Cmd: exec.CommandContext(b.t.Context(), self, args...), ended: make(chan struct{})}
		p.Env, p.Stdout, p.Stderr = append(os.Environ(), asCommandVariable+"=1"), &p.stdout, &p.stderr
		require.NoError(b.t, p.Start())
		go func() {
			_ = p.Wait() // the exit code tells
			p.code = p.ProcessState.ExitCode()
			close(p.ended)
		}()
		// UHD's discovery gives a board only 0.1 s to answer.
		if p.await(ready) || attempt == 5 || !strings.Contains(p.stderr.String()+p.stdout.String(), "cannot open the radio") {
			return p
		}
	}
}

// await reports whether the condition came to hold before the process ended.
func (p *process) await(condition func() bool) bool {
	for !condition() {
		select {
		case <-p.ended:
			return false
		case <-time.After(10 * time.Millisecond):
		}
	}
	return true
}

func never() bool { return false }

func past(pair *n210.Pair, samples int64) func() bool {
	return func() bool { return pair.Samples() > samples }
}

// run starts a shipped flowgraph on the pairs that it has blocks for.
func (b testbed) run(flow string, ready func() bool, settings ...string) *process {
	return b.launch(ready, b.commandLine(flow, settings...)...)
}

func (b testbed) commandLine(flow string, settings ...string) []string {
	if flow == "usrp_link" || flow == "usrp_tx" {
		settings = append(settings, "tx_args="+b.TX.Args(), "tx_radio."+startDelay)
	}
	if flow != "usrp_tx" {
		// The size of the socket buffer must not depend on this computer's settings.
		settings = append(settings, "rx_args="+b.RX.Args()+",recv_buff_size=212992", "rx_radio."+startDelay)
	}
	return commandLine("run "+flow, settings...)
}

func (b testbed) result(p *process, code int) run {
	b.t.Helper()
	<-p.ended
	return decode[run](b.t, &p.outcome, code)
}

func (b testbed) signal(p *process, signal os.Signal) {
	b.t.Helper()
	require.NoError(b.t, p.Process.Signal(signal))
}

// stall halts a process while its radios go on for half a second.
func (b testbed) stall(p *process, radios *n210.Pair) {
	b.signal(p, syscall.SIGSTOP)
	radios.Outrun(time.Second / 2)
	b.signal(p, syscall.SIGCONT)
}

func (b testbed) requireIdle() {
	b.t.Helper()
	require.Eventually(b.t, func() bool { return b.TX.Idle() && b.RX.Idle() }, time.Minute, time.Millisecond)
}

// requireRecovery checks that a fault cost at most so many of the frames, and that
// the antennas were in step for the rest.
func (b testbed) requireRecovery(r run, frames, mostLost int64) {
	b.t.Helper()
	counts := r.Results.BER
	require.Equal(b.t, frames, counts.FramesFound+counts.FramesLost)
	assert.LessOrEqual(b.t, counts.FramesLost, mostLost)
	assert.Zero(b.t, counts.SymbolErrors)
	b.requireIdle()
}

func TestN210LinkDecodesEveryFrameAtFullRate(t *testing.T) {
	onSoundN210(t, func(b testbed) {
		p := b.run("usrp_link", never, "rate=12e6", "frames=100")
		r := b.result(p, 0)
		t.Logf("%v\n%v\n%s", r.Results.TX, r.Results.RX, &p.stderr)
		requireEveryFrame(t, r, 100)
		assert.Zero(t, r.Results.TX.Faults()+r.Results.RX.Faults(), "%s", &p.stderr)
		assert.Equal(t, []string{"N210r4", "N210r4"}, r.Results.RX.Boards)
		assert.Equal(t, 12.5e6, r.Results.RX.Rate)
		assert.InDelta(t, 1.2e9, r.Results.TX.Frequency, 1)
		assert.InDelta(t, 10e6, r.Results.TX.LOOffset, 1e4)
		b.requireIdle()
	})
}

func TestN210LateStartsAreRepeated(t *testing.T) {
	late := n210.Faults{LateStarts: 1}
	onN210(t, late, late, func(b testbed) {
		r := b.result(b.run("usrp_link", never, lowRate, "frames=30"), 0)
		assert.EqualValues(t, 1, r.Results.TX.LateCommands)
		assert.Positive(t, r.Results.RX.LateCommands)
		// If the report is slow to come, the transmit memory's 14 frames are gone.
		b.requireRecovery(r, 30, 15)
	})
}

func TestN210UnderflowEndsTheBurstAndStartsAnother(t *testing.T) {
	onSoundN210(t, func(b testbed) {
		rx := b.run("usrp_rx", past(b.RX, 0), lowRate, "frames=60", "duration=100")
		tx := b.run("usrp_tx", past(b.TX, 0), lowRate, "frames=60")
		b.stall(tx, b.TX)
		assert.EqualValues(t, 1, b.result(tx, 0).Results.TX.Underflows)
		assert.Contains(t, tx.stderr.String(), "underflow while transmitting: the host fell behind")
		r := b.result(rx, 0)
		assert.Less(t, float64(r.Results.RX.Samples), 100*r.Results.RX.Rate, "the last frame ends the run")
		b.requireRecovery(r, 60, 15)
	})
}

func TestN210SlowHostLosesPacketsAndIsToldWhy(t *testing.T) {
	onSoundN210(t, func(b testbed) {
		rx := b.run("usrp_rx", past(b.RX, 0), lowRate, "frames=80", "duration=100")
		tx := b.run("usrp_tx", past(b.TX, 40_000), lowRate, "frames=80")
		b.stall(rx, b.RX)
		assert.Zero(t, b.result(tx, 0).Results.TX.Faults())
		r := b.result(rx, 0)
		assert.Positive(t, r.Results.RX.SamplesMissed)
		assert.Positive(t, r.Results.BER.FramesLost)
		assert.Contains(t, rx.stderr.String(), "the host was behind, so its socket buffer probably filled")
		b.requireRecovery(r, 80, 60)
	})
}

func TestN210SurvivesLostPackets(t *testing.T) {
	onSoundN210(t, func(b testbed) {
		p := b.run("usrp_link", past(b.TX, 0), lowRate, "frames=60")
		b.RX.Lose(inTurn(n210.Samples))
		b.TX.Lose(inTurn(n210.Samples))
		r := b.result(p, 0).Results
		assert.EqualValues(t, 1, r.RX.PacketLosses)
		assert.EqualValues(t, 363, r.RX.SamplesMissed)
		assert.EqualValues(t, 1, r.TX.PacketLosses)
		assert.Greater(t, r.BER.FramesFound, int64(30))
		b.requireIdle()
	})
}

func TestN210ThatVanishesEndsTheRun(t *testing.T) {
	t.Run("transmitter", func(t *testing.T) {
		onSoundN210(t, func(b testbed) {
			p := b.run("usrp_link", past(b.TX, 100_000), lowRate, "frames=0")
			b.TX.Unplug()
			assert.Contains(t, b.result(p, 1).Error, "tx_radio: lost the radio")
			assert.Eventually(t, b.RX.Idle, time.Minute, time.Millisecond)
		})
	})
	t.Run("receiver", func(t *testing.T) {
		onSoundN210(t, func(b testbed) {
			name := filepath.Join(t.TempDir(), "bench")
			p := b.run("usrp_record", past(b.RX, 100_000), lowRate, "duration=0", "out="+name)
			b.RX.Unplug()
			assert.Contains(t, b.result(p, 1).Error, "rx_radio: lost the radio")
			assert.Greater(t, intactRecording(t, name).samples, 50_000)
		})
	})
}

func TestN210SignalEndsTheBurstAfterAWholeFrame(t *testing.T) {
	for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		t.Run(signal.String(), func(t *testing.T) {
			onSoundN210(t, func(b testbed) {
				name := filepath.Join(t.TempDir(), "bench")
				rx := b.run("usrp_record", past(b.RX, 0), lowRate, "duration=0", "out="+name)
				tx := b.run("usrp_tx", past(b.TX, 0), lowRate, "frames=0")
				b.signal(tx, signal)
				assert.True(t, b.result(tx, 0).Interrupted)
				rx.await(past(b.RX, b.RX.Samples()+100_000))
				b.signal(rx, signal)
				b.result(rx, 0)
				b.requireIdle()

				r := decode[run](t, smflow(t.Context(), commandLine("run rx_file", "in="+name)...), 0).Results
				assert.Positive(t, r.BER.FramesFound)
				assert.Zero(t, r.Sync.Damaged+r.BER.FramesLost+r.BER.SymbolErrors)
			})
		})
	}
}

func TestN210CablesAndClocks(t *testing.T) {
	for _, c := range []struct {
		name        string
		faults      n210.Faults
		flags, want string
		code        int
	}{
		{"the paper's", n210.Faults{}, "", "board 0 ref_locked, board 1 mimo_locked, board 1 ref_locked, channel 0 lo_locked, channel 1 lo_locked, board 0 PPS", 0},
		{"cables to each board", n210.Faults{NoMIMOCable: true}, "--clock-source external --time-source external", "without a fault", 0},
		{"only a MIMO cable", n210.Faults{NoReference: true, NoPPS: true}, "--clock-source internal,mimo --time-source none,mimo", "without a fault", 0},
		{"two clocks", n210.Faults{}, "--clock-source internal --time-source none,mimo", "the boards share no clock", 1},
		{"two times", n210.Faults{}, "--clock-source internal,mimo --time-source none", "the boards share no time", 1},
		{"no reference", n210.Faults{NoReference: true}, "", `check the 10 MHz cable, or set clock_source to "internal,mimo"`, 1},
		{"no MIMO cable", n210.Faults{NoMIMOCable: true}, "", "board 1 did not report mimo_locked", 1},
		{"slave unlocked", n210.Faults{SlaveUnlocked: true}, "", "board 1 did not report ref_locked", 1},
		{"no PPS", n210.Faults{NoPPS: true}, "", "board 0 gets no PPS", 1},
		{"no PPS at the slave", n210.Faults{NoSlavePPS: true}, "--clock-source external --time-source external", "board 1 does not keep the time of board 0", 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			onN210(t, n210.Faults{}, c.faults, func(b testbed) {
				p := b.launch(never, strings.Fields("radios --rate 1e6 --listen 10ms --lock-timeout 50ms "+b.RX.Args()+" "+c.flags)...)
				assert.Equal(t, c.code, p.code, "%s%s", &p.stdout, &p.stderr)
				assert.Contains(t, p.stdout.String(), c.want)
			})
		})
	}
}
