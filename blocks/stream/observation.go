package stream

import (
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/phy/sm"
)

// Observation is the item of a stream that gives a detector all that it may
// know of each symbol: the received values r, the channel gains h and the
// noise variance. These lie in lanes, so that detectors can work on many
// symbols at once; [Reception] picks them out.
//
// The lanes are, in order: Re r and Im r for each receive antenna (N_r lanes
// each); Re h and Im h in the same way, for each transmit antenna in turn; Re r
// and Im r for each further channel use, if a codebook has any; and the variance
// of the complex noise.
type Observation float32

// Link is the attribute of a stream of observations whose alphabet is a
// [Constellation]. [Reception] describes those of any alphabet.
type Link struct {
	Constellation
	NR int // receive antennas
}

// Lanes returns the number of lanes in the stream.
func (l Link) Lanes() int { return 2*l.NR*(l.NT+1) + 1 }

// Received returns r at receive antenna i for item k of a chunk.
func (l Link) Received(c *graph.Chunk[Observation], k, i int) complex64 {
	return complex(float32(c.Lanes[i][k]), float32(c.Lanes[l.NR+i][k]))
}

// Gain returns h from transmit antenna n to receive antenna i for item k.
func (l Link) Gain(c *graph.Chunk[Observation], k, i, n int) complex64 {
	return l.Received(c, k, 2*l.NR*(n+1)+i)
}

// Noise returns the variance of the complex noise for item k.
func (l Link) Noise(c *graph.Chunk[Observation], k int) float32 {
	return float32(c.Lanes[l.Lanes()-1][k])
}

// Reception describes a stream of observations of any alphabet, and reads and
// writes their lanes. Item k of a chunk, receive antenna i and transmit antenna
// n all count from 0. A symbol of several channel uses has one set of gains, and
// its received values count on as further antennas: i is use·NR + antenna.
type Reception struct {
	Alphabet
	NR int // receive antennas
}

// codebookReception is to Reception what codebookAlphabet is to Alphabet.
type codebookReception struct{ Reception }

// ReceptionOf is [AnyReceptionOf] for points and patterns. It refuses a codebook.
func ReceptionOf(f graph.Format, port string) (Reception, error) {
	r, err := AnyReceptionOf(f, port)
	if err == nil && r.Codebook != nil {
		return Reception{}, refuseCodebook(port, r.Alphabet, "embed rx.CodebookDetector or coding.CodebookOutput, or call stream.AnyReceptionOf")
	}
	return r, err
}

// AnyReceptionOf is for the Setup of a block that reads observations. It describes
// the input named port, or gives the error to return.
func AnyReceptionOf(f graph.Format, port string) (Reception, error) {
	r, ok := graph.Attr[Reception](f)
	if c, found := graph.Attr[codebookReception](f); found && !ok {
		r, ok = c.Reception, true
	}
	if link, linked := graph.Attr[Link](f); linked {
		r, ok = Reception{sm.PAM(link.NT, link.Levels), link.NR}, link.NT > 0 && len(link.Levels) > 0
	}
	if !ok || f.Lanes != r.Lanes() {
		return r, graph.BadPort(port, "its observations do not say how many antennas they cover; feed it from estimator or rayleigh")
	}
	return r, nil
}

// WithReception returns f with the lanes and the alphabet of r. It has a [Link]
// only if that describes r.
func WithReception(f graph.Format, r Reception) graph.Format {
	f = WithAlphabet(f, r.Alphabet)
	f.Lanes = r.Lanes()
	if c, ok := graph.Attr[Constellation](f); ok {
		return graph.WithAttr(f, Link{c, r.NR})
	}
	if r.Codebook != nil {
		return graph.WithAttr(f, codebookReception{r})
	}
	return graph.WithAttr(f, r)
}

func (r Reception) layout() Link { return Link{Constellation{NT: r.NT}, r.NR} }

// Lanes returns the number of lanes in the stream.
func (r Reception) Lanes() int { return 2*r.NR*(r.NT+r.Uses()) + 1 }

// Values returns the number of received values in a symbol: NR in each use.
func (r Reception) Values() int { return r.Uses() * r.NR }

// ReceivedLane returns the lane of Re r for value i. That of Im r is NR further on.
func (r Reception) ReceivedLane(i int) int {
	if i < r.NR {
		return i
	}
	return sm.ReceivedLane(r.NT, r.NR, i/r.NR) + i%r.NR
}

// Received returns r at receive antenna i.
func (r Reception) Received(c *graph.Chunk[Observation], k, i int) complex64 {
	return r.layout().Received(c, k, r.ReceivedLane(i))
}

// Gain returns h from transmit antenna n to receive antenna i.
func (r Reception) Gain(c *graph.Chunk[Observation], k, i, n int) complex64 {
	return r.layout().Gain(c, k, i, n)
}

// Noise returns the variance of the complex noise.
func (r Reception) Noise(c *graph.Chunk[Observation], k int) float32 {
	return float32(c.Lanes[r.Lanes()-1][k])
}

// Expected returns what receive antenna i would hold if s had been sent through
// the gains of item k, with no noise.
func (r Reception) Expected(c *graph.Chunk[Observation], k, i int, s Symbol) complex64 {
	if r.Codebook != nil {
		var sum complex64
		for n, x := range r.Word(uint16(s))[i/r.NR*r.NT:][:r.NT] {
			sum += r.Gain(c, k, i%r.NR, n) * complex64(x)
		}
		return sum
	}
	antennas, x := r.Sent(s.Pattern(), s.Point())
	var gain complex64
	for _, n := range antennas {
		gain += r.Gain(c, k, i, n)
	}
	return gain * complex64(x)
}

// SetReceived stores r at receive antenna i.
func (r Reception) SetReceived(c *graph.Chunk[Observation], k, i int, value complex64) {
	r.store(c, k, r.ReceivedLane(i), value)
}

func (r Reception) store(c *graph.Chunk[Observation], k, lane int, value complex64) {
	c.Lanes[lane][k], c.Lanes[r.NR+lane][k] = Observation(real(value)), Observation(imag(value))
}

// SetGain stores h from transmit antenna n to receive antenna i.
func (r Reception) SetGain(c *graph.Chunk[Observation], k, i, n int, h complex64) {
	r.store(c, k, 2*r.NR*(n+1)+i, h)
}

// SetNoise stores the variance of the complex noise.
func (r Reception) SetNoise(c *graph.Chunk[Observation], k int, variance float32) {
	c.Lanes[r.Lanes()-1][k] = Observation(variance)
}

// PhaseDrifts reports whether observations have gains that are estimated once a
// frame, so that a coherent detector should follow the phase from there.
func PhaseDrifts(f graph.Format) bool {
	_, framed := graph.Attr[Packets](f)
	_, ideal := graph.Attr[Fading](f)
	estimated, _ := graph.Attr[Estimated](f)
	a, _ := AnyAlphabetOf(f)
	return framed && !ideal && !estimated.CarrierFollowed && a.Uses() == 1
}
