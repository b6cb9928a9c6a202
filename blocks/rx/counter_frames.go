package rx

import (
	"fmt"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/phy/modem"
)

// truth gives the payload of any frame, regenerated or from the sent port.
type truth struct {
	mapping *modem.Mapping
	padding int
	length  int64

	data    modem.Data
	bits    []uint8
	payload []uint16

	sent *graph.Window[stream.Symbol]
	next int64 // the first frame that sent still holds
}

func (b *Counter) newTruth(length int64, trial uint64) *truth {
	t := &truth{
		mapping: modem.NewMapping(b.constellation.NT, len(b.constellation.Levels)),
		padding: int(length)*b.constellation.BitsPerSymbol() - b.packets.Bits, length: length,
		data: modem.NewData(b.Seed, trial), bits: make([]uint8, b.packets.Bits), payload: make([]uint16, length),
	}
	if b.Sent.Connected() {
		t.sent = graph.NewWindow(&b.Sent, 0)
	}
	return t
}

func (t *truth) symbols(sequence int64) ([]uint16, error) {
	if t.sent == nil {
		t.data.Fill(t.bits, sequence, 0)
		t.mapping.Map(t.payload, t.bits)
		return t.payload, nil
	}
	for t.next <= sequence && t.advance() {
		if t.next > sequence {
			return modem.Words(t.sent.Lane(0, sequence*t.length, t.next*t.length)), nil
		}
	}
	return nil, fmt.Errorf("frame %d was received, but port sent does not have it at this point; "+
		"feed sent from the mapper of the same link", sequence)
}

func (t *truth) advance() bool {
	t.sent.Discard(t.next * t.length)
	t.sent.TakeTags(t.next * t.length)
	if !t.sent.Fill((t.next + 1) * t.length) {
		return false
	}
	t.next++
	return true
}

func (t *truth) framesSent() int64 {
	for t.advance() {
	}
	return t.next
}

// compareFrame overlooks the padding bits of the last symbol.
func (t *truth) compareFrame(b *Counter, sent, got []uint16) modem.Differences {
	last := len(sent) - 1
	d := b.compare(sent[:last], got[:last])
	d.Add(b.compare(sent[last:], []uint16{t.mapping.WithoutPadding(got[last], t.padding)}))
	return d
}

// lossCount finds the lost frames from the sequence numbers of the others.
type lossCount struct {
	sent    int64 // 0 if unknown
	next    int64
	highest int64
	started bool
}

// before returns how many frames were lost since the previous one. A number
// that does not rise means that the transmission began again.
func (l *lossCount) before(sequence int64) (lost int64) {
	if sequence < l.next {
		lost, l.next, l.started = l.atEnd(), 0, false
	}
	if l.started || l.sent > 0 {
		lost += sequence - l.next
	}
	l.next, l.highest, l.started = sequence+1, max(l.highest, sequence), true
	return lost
}

func (l *lossCount) atEnd() int64 { return max(0, l.sent-l.next) }

// strongFrames watches the frames that should be nearly right, for the sign of
// a wrong seed.
type strongFrames struct{ bits, errors int64 }

func (s *strongFrames) add(snrDB float64, errors int64, bits int) {
	if snrDB > 15 {
		s.bits += int64(bits)
		s.errors += errors
	}
}

func (s *strongFrames) atChance() bool {
	return s.bits >= 1000 && float64(s.errors) > 0.47*float64(s.bits)
}
