package transfer

const (
	// maxGroupPackets keeps a group and its parity within the 65536 points of GF(2¹⁶).
	maxGroupPackets = 8192
	// parityRounds is how many times the file's size there is of parity.
	parityRounds = 3
	symbolBytes  = 2
)

// plan is how a file is cut into packets. Those of the file come first, then
// those of parity. Both are dealt in turn to the groups, each of which is one
// word of the erasure code.
type plan struct {
	file     identity
	version  byte
	capacity int64 // bytes in each packet
}

func ceilDiv(a, b int64) int64 { return (a + b - 1) / b }

// packets returns how many packets the file fills. An empty one takes one.
func (p plan) packets() int64 { return max(1, ceilDiv(p.file.size, p.capacity)) }

func (p plan) groups() int64 { return ceilDiv(p.packets(), maxGroupPackets) }

// groupSize counts the file's packets in a group. The last may lie past the end
// of the file, and is then zeros that are not sent.
func (p plan) groupSize() int64 { return ceilDiv(p.packets(), p.groups()) }

// needed returns how many packets rebuild a group.
func (p plan) needed(group int64) int64 { return ceilDiv(p.packets()-group, p.groups()) }

// round is the number of packets in one round of parity.
func (p plan) round() int64 { return p.groups() * p.groupSize() }

// cycle is the number of different packets.
func (p plan) cycle() int64 {
	if p.version == plainVersion {
		return p.packets()
	}
	return p.packets() + parityRounds*p.round()
}

func (p plan) groupOf(index int64) int64 {
	if index >= p.packets() {
		index -= p.packets()
	}
	return index % p.groups()
}

// span returns the bytes of the file that a packet holds, none if it is parity.
func (p plan) span(index int64) (from, to int64) {
	return min(index*p.capacity, p.file.size), min((index+1)*p.capacity, p.file.size)
}

// positionStep is what a packet's header counts from one index to the next.
func (p plan) positionStep() int64 {
	if p.version == plainVersion {
		return p.capacity
	}
	return 1
}
