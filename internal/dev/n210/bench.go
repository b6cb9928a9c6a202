//go:build linux

package n210

import (
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"time"
)

// ticks count periods of the boards' 100 MHz clock.
type ticks int64

func ticksIn(d time.Duration) ticks { return ticks(d / 10) }

const (
	// The clock moves in steps, each a small part of the transmit memory.
	stepInterval, longestStep = 2 * time.Millisecond, 4 * time.Millisecond
	// longestCatchUp bounds how much of a wait the clock makes up for afterwards.
	longestCatchUp = 50 * time.Millisecond
	// patience is how long the clock waits for a host. UHD gives up sooner on a radio.
	patience = 2 * time.Second
)

// Faults are what is wrong with a pair from the start.
type Faults struct {
	NoReference, NoPPS bool // at the master
	NoSlavePPS         bool // matters only if the slave is told to use its own
	NoMIMOCable        bool
	SlaveUnlocked      bool // the cable's link is up, but the slave's clock does not follow it
	LateStarts         int  // timed starts that arrive after their time
}

// Bench is the two pairs.
type Bench struct {
	TX, RX *Pair

	mu      sync.Mutex // guards all that belongs to the bench
	now     ticks
	air     *air
	closing chan struct{}
	running sync.WaitGroup
}

// Pair is a master and the slave on its MIMO cable.
type Pair struct {
	bench  *Bench
	faults Faults
	boards []*board

	loss        Loss
	unplugged   bool
	outrunUntil ticks
	ppsReadings int
}

// Start switches on the pairs, at 127.0.0.2 to 127.0.0.5.
func Start(tx, rx Faults) (*Bench, error) {
	if err := raiseLoopback(); err != nil {
		return nil, err
	}
	b := &Bench{air: newAir(), closing: make(chan struct{})}
	b.TX, b.RX = &Pair{bench: b, faults: tx}, &Pair{bench: b, faults: rx}
	for i, pair := range []*Pair{b.TX, b.TX, b.RX, b.RX} {
		board := newBoard(pair, netip.AddrFrom4([4]byte{127, 0, 0, byte(2 + i)}))
		pair.boards = append(pair.boards, board)
		if err := board.listen(); err != nil {
			return nil, errors.Join(err, b.Close())
		}
	}
	b.running.Go(b.keepTime)
	return b, nil
}

// Close switches the boards off.
func (b *Bench) Close() (err error) {
	close(b.closing)
	for _, board := range b.boards() {
		for _, port := range board.ports {
			err = errors.Join(err, port.conn.Close())
		}
	}
	b.running.Wait()
	return err
}

func (b *Bench) boards() []*board {
	return append(b.TX.boards[:len(b.TX.boards):len(b.TX.boards)], b.RX.boards...)
}

func (b *Bench) keepTime() {
	ticker := time.NewTicker(stepInterval)
	defer ticker.Stop()
	var owed ticks
	for last, moved := time.Now(), time.Now(); ; {
		select {
		case <-b.closing:
			return
		case <-ticker.C:
		}
		wall := time.Now()
		owed, last = min(owed+ticksIn(wall.Sub(last)), ticksIn(longestCatchUp)), wall
		for owed > 0 {
			passed := b.step(min(owed, ticksIn(longestStep)), wall.Sub(moved) < patience)
			if passed == 0 {
				break
			}
			owed, moved = owed-passed, wall
		}
	}
}

// step lets up to most ticks pass, and returns how many did.
func (b *Bench) step(most ticks, wait bool) ticks {
	b.mu.Lock()
	defer b.mu.Unlock()
	from, to := b.now, b.now+most
	for _, board := range b.boards() {
		if wait && !board.pair.unplugged && from >= board.pair.outrunUntil {
			to = max(from, min(to, board.tx.suppliedUntil(to), board.rx.roomUntil(to)))
		}
	}
	b.now = to
	for _, board := range b.boards() {
		board.tx.play(from, to)
	}
	for antenna, board := range b.RX.boards {
		board.rx.sample(to, func(heard []complex64) { b.air.carry(heard, board, gains[antenna], b.TX.boards) })
	}
	for _, board := range b.TX.boards {
		board.rx.sample(to, func(heard []complex64) { b.air.carry(heard, board, gains[0], nil) })
	}
	return to - from
}

func (p *Pair) locked(f func()) {
	p.bench.mu.Lock()
	defer p.bench.mu.Unlock()
	f()
}

// Args returns the pair's device arguments.
func (p *Pair) Args() string {
	return fmt.Sprintf("type=usrp2,addr0=%v,addr1=%v", p.boards[0].address, p.boards[1].address)
}

// Outrun keeps the clock from waiting for this pair's host, for so long by that
// clock. It returns when the time is over.
func (p *Pair) Outrun(d time.Duration) {
	p.locked(func() { p.outrunUntil = p.bench.now + ticksIn(d) })
	for over := false; !over; time.Sleep(stepInterval) {
		p.locked(func() { over = p.bench.now >= p.outrunUntil })
	}
}

// Unplug pulls the pair's Ethernet cable.
func (p *Pair) Unplug() { p.locked(func() { p.unplugged = true }) }

// Samples returns how many the master has sent and received on the air.
func (p *Pair) Samples() (n int64) {
	p.locked(func() { n = p.boards[0].samples })
	return n
}

// Idle reports whether every burst has been ended and every stream stopped.
func (p *Pair) Idle() bool {
	idle := true
	p.locked(func() {
		for _, board := range p.boards {
			idle = idle && !board.tx.burstOpen && !board.rx.streaming
		}
	})
	return idle
}

// pulse brings the next PPS edge forward, so that nobody waits a second for it.
func (p *Pair) pulse() {
	for i, board := range p.boards {
		board.offset += ticksIn(time.Second)
		if unplugged := []bool{p.faults.NoPPS, p.faults.NoSlavePPS}[i]; unplugged {
			continue
		}
		if board.armed {
			board.offset, board.armed = board.timeAtPPS-p.bench.now, false
		}
		board.lastPPS = board.time()
	}
}
