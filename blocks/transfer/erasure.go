package transfer

import "github.com/klauspost/reedsolomon"

// stripeBytes of each packet are coded at a time, which bounds the memory
// whatever the packets' length.
const stripeBytes = 256

// erasureCode is the Reed-Solomon code of a plan's groups. Its shards are a
// group's packets of the file, then its packets of parity.
type erasureCode struct {
	library  reedsolomon.Encoder
	capacity int
	storage  [][]byte
}

func newErasureCode(p plan) (*erasureCode, error) {
	size := int(p.groupSize())
	library, err := reedsolomon.New(size, parityRounds*size, reedsolomon.WithLeopardGF16(true))
	return &erasureCode{library, int(p.capacity), reedsolomon.AllocAligned((1+parityRounds)*size, stripeBytes)}, err
}

// solve fills in the shards that are in wanted from those that are in known. A
// known shard that is short ends in zeros.
func (e *erasureCode) solve(known, wanted map[int64][]byte, method func(shards [][]byte) error, absentLength int) error {
	shards := make([][]byte, len(e.storage))
	for from := 0; from < e.capacity; from += stripeBytes {
		for i, stripe := range e.storage {
			shards[i] = stripe[:absentLength]
		}
		for i, shard := range known {
			shards[i] = e.storage[i]
			clear(shards[i])
			for at := from; at < min(from+stripeBytes, len(shard)); at++ {
				shards[i][libraryOrder(at-from)] = shard[at]
			}
		}
		if err := method(shards); err != nil {
			return err
		}
		for i, shard := range wanted {
			for at := from; at < min(from+stripeBytes, len(shard)); at++ {
				shard[at] = shards[i][libraryOrder(at-from)]
			}
		}
	}
	return nil
}

// libraryOrder places a byte of big-endian symbols. The library holds 32 symbols
// as their low bytes and then their high bytes.
func libraryOrder(at int) int { return at&^63 | (1-at%symbolBytes)*32 | at%64/symbolBytes }

// sender makes a file's packets. It holds one round of parity at a time.
type sender struct {
	plan
	content []byte
	parity  []byte
	held    int64 // which round that is
}

func (s *sender) packet(index int64) (packet, error) {
	if index < s.packets() {
		from, to := s.span(index)
		return packet{s.plan, index, s.content[from:to]}, nil
	}
	round, at := (index-s.packets())/s.round(), (index-s.packets())%s.round()
	if s.parity == nil || s.held != round {
		if err := s.makeParity(round); err != nil {
			return packet{}, err
		}
	}
	return packet{s.plan, index, s.parity[at*s.capacity:][:s.capacity]}, nil
}

func (s *sender) makeParity(round int64) error {
	code, err := newErasureCode(s.plan)
	if s.held = round; s.parity == nil {
		s.parity = make([]byte, s.round()*s.capacity)
	}
	for group := int64(0); group < s.groups() && err == nil; group++ {
		data, parity := map[int64][]byte{}, map[int64][]byte{}
		for i := range s.groupSize() {
			index := i*s.groups() + group
			from, to := s.span(index)
			data[i], parity[(1+round)*s.groupSize()+i] = s.content[from:to], s.parity[index*s.capacity:][:s.capacity]
		}
		err = code.solve(data, parity, code.library.Encode, stripeBytes)
	}
	return err
}

// rebuild writes into whole the packets of the file that are not among pieces.
func (p plan) rebuild(whole []byte, pieces map[int64][]byte) (err error) {
	var code *erasureCode // whose tables are made only if they are needed
	for group := int64(0); group < p.groups() && err == nil; group++ {
		known, lost := map[int64][]byte{}, map[int64][]byte{}
		for i := range p.groupSize() {
			switch index := i*p.groups() + group; {
			case index >= p.packets():
				known[i] = nil
			case pieces[index] != nil:
				known[i] = pieces[index]
			default:
				lost[i] = whole[index*p.capacity:][:p.capacity]
			}
		}
		if len(lost) == 0 {
			continue
		}
		for i := range parityRounds * p.groupSize() {
			if piece := pieces[p.packets()+i*p.groups()+group]; piece != nil {
				known[p.groupSize()+i] = piece
			}
		}
		if code == nil {
			if code, err = newErasureCode(p); err != nil {
				return err
			}
		}
		err = code.solve(known, lost, code.library.ReconstructData, 0)
	}
	return err
}
