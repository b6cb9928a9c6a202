package acquire

import (
	"fmt"
	"math"
	"slices"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/dsp/interp"
	"github.com/smflow/smflow/internal/phy/faults"
	"github.com/smflow/smflow/internal/phy/frame"
	"github.com/smflow/smflow/internal/phy/marker"
)

// OwnFrame is a user's frame, prepared for a search.
type OwnFrame struct {
	// Gap is the silent symbols after each frame, or 0 if that is not known.
	Gap int
	// Scheduled says that frame n starts in the stream's nth period.
	Scheduled bool
	// Prompt says that the transmitter waits for the receiver, which therefore cannot
	// look at one frame to judge the one before.
	Prompt bool

	plan   frame.Plan
	marker *marker.Marker
}

// NewOwnFrame returns an error if the frame's known symbols cannot show where it is. That
// is a clause which follows the frame's name.
func NewOwnFrame(plan frame.Plan, config Config) (*OwnFrame, error) {
	const harmlessSlip = 0.25 // symbols
	m, err := marker.New(plan, config.Blind, harmlessSlip/config.MaxDrift)
	return &OwnFrame{plan: plan, marker: m}, err
}

// fewestSafeRows of binary symbols turn up in a random payload once in 10⁸ symbols.
const fewestSafeRows = 28

// Short reports whether the known symbols are so few, or change so seldom, that another signal may hold them by chance.
func (o *OwnFrame) Short() bool { return o.marker.Rows < fewestSafeRows || !o.marker.HasPreamble() }

// History is how many zeros the input must offer before its first sample.
func (o *OwnFrame) History(sps int) int { return (o.marker.End + 2*o.margin()) * sps }

// margin is how many symbols before a candidate may yet be read.
func (o *OwnFrame) margin() int { return 2*lookBack + int(2*widestDrift*float64(o.plan.Len())) }

// mostSearchedAntennas are used to find and time frames. More would add little but work.
const mostSearchedAntennas = 8

// OwnFinder finds the frames of a user's own layout in one stream.
//
// A scan for the known symbols yields candidates (own_match.go), of which those stand
// that no better one overlaps (own_search.go). Each is read out with the clock followed through its
// payload (clock.go), and numbered by its place in time (numbering.go).
type OwnFinder struct {
	Tally

	*OwnFrame
	config   Config
	in       Samples
	bank     *interp.Bank
	scanner  *marker.Scanner
	matcher  *marker.Matcher
	offsets  *marker.Offsets
	clock    *symbolClock
	detuning detuning
	numbers  numbering
	// first and end bound the rows in which anything is sent.
	first, end int
	// beside holds the payload rows next to the marker.
	beside [][]int

	// candidates ascend in time. Every place before scanned has been tried.
	candidates []candidate
	scanned    int64
	ended      bool
	// latest is the latest frame, and slots counts the periods after it that were tried.
	latest candidate
	locked bool
	slots  int
	// lookedBack says that the places before the first frame have been tried again.
	lookedBack bool
	// bestMissed is the most evidence of a place that did not become a candidate.
	bestMissed float64
	// overlaps counts the frames that the next one cut short, at soonest after so many symbols.
	overlaps int
	soonest  float64

	// held frames wait for their numbers. spare is the memory of those passed on.
	held  []heldFrame
	spare [][][]complex64
	lent  [][]complex64
	// unmeasured counts the breaks of unknown length before the latest numbered frame.
	unmeasured int
	uncounted  bool

	raw               [][]complex64
	phasor            []complex64
	dc, meanDC, useDC []complex64
	peaks             []int
}

type heldFrame struct {
	Frame
	place      float64
	unmeasured int
	damaged    bool
}

// NewOwnFinder returns a finder that reads from in. It does not use the config's Layout.
func NewOwnFinder(config Config, own *OwnFrame, in Samples) *OwnFinder {
	length, antennas := own.plan.Len(), config.Antennas
	searched := min(antennas, mostSearchedAntennas)
	f := &OwnFinder{
		OwnFrame: own, config: config, in: in, bank: config.bank(), end: length, soonest: float64(length),
		scanner: marker.NewScanner(own.marker, config.SPS, searched), matcher: marker.NewMatcher(own.marker, searched),
		offsets:  marker.NewOffsets(own.plan, own.marker, antennas),
		detuning: detuning{rolloff: config.Rolloff},
		numbers: numbering{
			length: float64(length), period: float64(length + own.Gap), trusted: own.Gap > 0 || own.Scheduled,
			scheduled: own.Scheduled, maxDrift: config.MaxDrift,
		},
		// A frame that began before the stream did must be seen, or a part of it could pass for a whole one.
		scanned: -int64(own.marker.End * config.SPS),
		raw:     dsp.Lanes[complex64](antennas, length), phasor: make([]complex64, length),
		dc: make([]complex64, antennas), meanDC: make([]complex64, searched),
	}
	f.beside = payloadBeside(own.marker, own.plan.Rows(frame.Payload))
	if f.numbers.trusted {
		f.numbers.evenness = mostEvenness
	}
	for own.plan.Silent(f.first) {
		f.first++
	}
	for own.plan.Silent(f.end - 1) {
		f.end--
	}
	// The same symbols give the clock the same small error in every frame, so it watches only
	// the payload, if that is long enough.
	if payload := own.plan.Rows(frame.Payload); len(payload) >= clockHop {
		f.clock = newSymbolClock(config, payload[0], payload[len(payload)-1]+1)
	} else {
		f.clock = newSymbolClock(config, f.first, f.end)
	}
	return f
}

// Faults names only frames that overlap, since the survey of a link needs the stock frame.
func (f *OwnFinder) Faults() []faults.Fault {
	if f.overlaps == 0 {
		return nil
	}
	return []faults.Fault{{Code: "overlapping_frames", Text: fmt.Sprintf("a frame should last %d symbols, but the next one began after as few as %.0f, "+
		"which dropped %d; check frame_bits and the rows of known, or whether the recording lost samples", f.plan.Len(), f.soonest, f.overlaps)}}
}

// Restart implements [Finder].
func (f *OwnFinder) Restart() { f.clock.precision = f.clock.leastPrecision }

// Next returns the next whole frame, or false at the end of the stream.
func (f *OwnFinder) Next() (Frame, bool) {
	if f.lent != nil {
		f.spare, f.lent = append(f.spare, f.lent), nil
	}
	for {
		if found, ok := f.release(); ok {
			return found, true
		}
		if f.exhausted() {
			return Frame{}, false
		}
		f.advance()
	}
}

func (f *OwnFinder) exhausted() bool { return f.ended && len(f.candidates) == 0 }

// release returns the first held frame, once it has a number.
func (f *OwnFinder) release() (Frame, bool) {
	for len(f.held) > 0 {
		var buffer [mostHeld]float64
		places := buffer[:0]
		for _, h := range f.held {
			places = append(places, h.place)
		}
		h, last := f.held[0], f.held[len(f.held)-1]
		// Once the transmitter has paused for much longer than before, no more is learnt by waiting.
		const patience = 4
		paused := (float64(f.scanned)-last.Start)/f.period() > patience*(h.place-f.numbers.place)
		number, sure, ok := f.numbers.next(places, !f.Prompt && !paused && !f.exhausted())
		if !ok {
			break
		}
		f.held = slices.Delete(f.held, 0, 1)
		f.uncounted, f.unmeasured = f.uncounted || !sure || h.unmeasured > f.unmeasured, h.unmeasured
		if !h.damaged {
			h.Sequence, h.Uncounted, f.uncounted, f.lent = number, f.uncounted, false, h.symbols
			return h.Frame, true
		}
	}
	return Frame{}, false
}

// take reads a candidate that has turned out to be a frame, and holds it for its number.
// cutAfter is the number of symbols after which the next frame began within it, or else 0.
func (f *OwnFinder) take(c candidate, cutAfter float64) {
	from, to := c.start+f.period()*float64(f.first), c.start+f.period()*float64(f.end-1)
	cutAtStart := from < -float64(f.config.SPS)/2
	if cutAtStart || !f.in.Fill(int64(to)) {
		f.Rejected.Truncated++
		return
	}
	breaks := f.in.BreaksBefore(int64(from) + 1)
	h := heldFrame{Frame: Frame{Start: c.start}, unmeasured: breaks.Unmeasured}
	broken := f.in.BreaksBefore(int64(to)).Count > breaks.Count
	if cutAfter > 0 && !broken {
		f.overlaps, f.soonest = f.overlaps+1, min(f.soonest, cutAfter)
	}
	if h.damaged = broken || cutAfter > 0; h.damaged {
		f.Rejected.Damaged++
	} else {
		h.Frame = f.read(&c)
	}
	h.Missing, h.place = breaks.Missing, (h.Start+breaks.Missing-breaks.Paused)/float64(f.config.SPS)
	f.held = append(f.held, h)
	if f.locked && !f.numbers.trusted && !c.due {
		f.numbers.period = max(f.numbers.length, (c.start-f.latest.start)/float64(f.config.SPS))
	}
	f.latest, f.locked, f.lookedBack, f.slots = c, true, true, 0
}

// period is the distance between symbols, in samples.
func (f *OwnFinder) period() float64 { return float64(f.config.SPS) * (1 + f.clock.drift) }

// read samples a whole frame, free of its offsets. It makes the candidate more exact.
func (f *OwnFinder) read(c *candidate) Frame {
	if !c.due {
		f.sample(f.offsets.First, f.offsets.End, c.start)
		f.measureOffsets(c)
	}
	f.useDC = f.dc
	f.misfitAt(c.start, c.carrier) // for the noise at each antenna
	f.followClock(c)
	length := f.plan.Len()
	f.sample(0, length, c.start)
	f.measureOffsets(c)

	var symbols [][]complex64
	if last := len(f.spare) - 1; last >= 0 {
		symbols, f.spare = f.spare[last], f.spare[:last]
	} else {
		symbols = dsp.Lanes[complex64](f.config.Antennas, length)
	}
	dsp.Phasor(f.phasor, -c.carrier, -float64(f.offsets.First))
	for i, lane := range symbols {
		removeDC(lane, f.raw[i], f.dc[i])
		dsp.Mul(lane, lane, f.phasor)
		if leakage := f.offsets.Leakage[i]; leakage != 0 {
			dsp.AddConst(lane, lane, -leakage)
		}
		f.detuning.correct(lane, c.carrier)
	}
	return Frame{Start: c.start, Period: f.period(), Length: length, Carrier: c.carrier, symbols: symbols}
}

func (f *OwnFinder) measureOffsets(c *candidate) {
	if !f.config.Blind {
		f.offsets.Measure(f.raw, c.carrier, f.marker.CarrierStep())
		c.carrier = f.offsets.Carrier
		copy(f.dc, f.offsets.DC)
	}
}

func (f *OwnFinder) followClock(c *candidate) {
	if f.clock.hop == 0 {
		return
	}
	f.clock.reset()
	for phase := range clockPhases {
		f.interpolate(f.clock.first, f.clock.end(), c.start+f.period()*float64(phase)/clockPhases)
		for i, lane := range f.raw[:min(len(f.raw), mostSearchedAntennas)] {
			if f.dc[i] != 0 {
				dsp.AddConst(lane, lane, -f.dc[i])
			}
			f.clock.add(lane, phase, f.matcher.Noise(i))
		}
	}
	centre := c.start + f.period()*f.marker.Centre
	late := f.clock.fit(f.marker.Centre, c.timingPrecision)
	c.start = centre + f.period()*(late-f.marker.Centre)
}

// interpolate reads some rows of a frame that starts at the given sample into raw.
func (f *OwnFinder) interpolate(from, to int, start float64) {
	period := f.period()
	f.in.Fill(int64(math.Ceil(start+period*float64(to))) + int64(f.bank.Reach) + 2)
	for i, lane := range f.raw {
		readSymbols(lane[from:to], f.in, i, f.bank, start+period*float64(from), period, f.config.SPS)
	}
}

// sample is interpolate, but gives magnitudes for energies.
func (f *OwnFinder) sample(from, to int, start float64) {
	f.interpolate(from, to, start)
	if f.config.Blind {
		for _, lane := range f.raw {
			marker.Magnitudes(lane[from:to])
		}
	}
}
