package acquire

import "math"

const (
	// mostHeld is how many frames may wait for their period to show.
	mostHeld = 6
	// nearPlace is the share of a period by which a frame may be off, and still most
	// likely be the one that was due.
	nearPlace = 0.05
	// mostEvenness bounds a numbering's evenness, so that it soon follows a change.
	mostEvenness = 3
)

// numbering numbers frames by their places in time, which are in symbols.
type numbering struct {
	// length is that of a frame, and period the distance at which frames are expected.
	length, period float64
	// trusted says that the period was given or seen, and is not just the frame's length.
	trusted bool
	// scheduled says that frame n starts in the stream's nth period.
	scheduled bool
	maxDrift  float64
	// evenness is how many more frames came about when they were due than did not. Among
	// uneven gaps, one that spans whole periods is chance, and no sign of a loss.
	evenness int

	started bool
	place   float64 // of the latest frame
	number  int64
}

// next numbers the first of some frames. sure is false if frames may have been lost
// before it that the number leaves out. If the later frames do not settle the number and
// more can be waited for, ok is false and nothing changes.
func (n *numbering) next(places []float64, canWait bool) (number int64, sure, ok bool) {
	steps := 0.0
	switch {
	case n.started:
		var buffer [mostHeld]float64
		distances, previous := buffer[:0], n.place
		for _, place := range places {
			distances, previous = append(distances, place-previous), place
		}
		before := *n
		if steps, sure, ok = n.count(distances, canWait && len(places) < mostHeld); !ok {
			return 0, false, false
		}
		if before.trusted && math.Abs(distances[0]/before.period-steps) < nearPlace {
			n.evenness = min(n.evenness+1, mostEvenness)
		} else if before.trusted || !sure {
			n.evenness = max(n.evenness-1, -mostEvenness)
		}
	case n.scheduled:
		steps, sure = max(0, math.Floor((places[0]+n.tolerance(places[0]))/n.period)), true
	default:
		sure = places[0] < n.length
	}
	n.started, n.place, n.number = true, places[0], n.number+int64(steps)
	return n.number, sure, true
}

// tolerance is how far a distance may be from a whole number of periods.
func (n *numbering) tolerance(distance float64) float64 { return 1 + 2*n.maxDrift*math.Abs(distance) }

// periods returns the whole number of periods that a distance is, if it is one.
func (n *numbering) periods(distance, period float64) (steps float64, whole bool) {
	steps = max(1, math.Round(distance/period))
	tolerance := n.tolerance(distance)
	return steps, math.Abs(distance-steps*period) < tolerance && tolerance < period/4
}

// leavesNoRoom reports whether no frame fits between two at this distance.
func (n *numbering) leavesNoRoom(distance float64) bool {
	return distance < 2*n.length-n.tolerance(distance)-n.length*widestDrift
}

// count returns how many periods the first of the distances is.
func (n *numbering) count(distances []float64, canWait bool) (steps float64, sure, ok bool) {
	distance := distances[0]
	steps, whole := n.periods(distance, n.period)
	off := math.Abs(distance/n.period - steps)
	switch {
	case whole && n.trusted && (steps == 1 || n.evenness >= 0):
		n.period = distance / steps
		return steps, true, true
	case n.scheduled:
		return steps, off < 0.25, true
	case distance < n.length*(1-widestDrift)-overlapSlack: // samples went missing
		return 1, true, true
	case n.leavesNoRoom(distance):
		// A period that was a multiple of this one has been hiding lost frames.
		multiple, hid := n.periods(n.period, distance)
		sure = !(hid && multiple > 1 && n.trusted)
		n.period, n.trusted = distance, true
		return 1, sure, true
	case canWait:
		return 0, false, false
	}
	if period, found := n.sharedPeriod(distances); found {
		n.period, n.trusted = period, true
		return math.Round(distance / period), true, true
	}
	if n.evenness > 0 && off < nearPlace {
		return steps, false, true
	}
	return 1, false, true
}

// sharedPeriod returns the shortest period of which the first distance and most others are
// whole multiples. The less evenly frames have come, the more distances must bear it out.
func (n *numbering) sharedPeriod(distances []float64) (period float64, found bool) {
	const mostLostInARow = 2
	needed := max(len(distances)/2+1, 2-n.evenness)
	period = math.Inf(1)
	for _, later := range distances[1:] {
		for parts := 1.0; parts <= mostLostInARow+1 && later/parts > n.length-n.tolerance(later); parts++ {
			if n.multiples(distances[:1], later/parts) == 1 && n.multiples(distances, later/parts) >= needed {
				period, found = min(period, later/parts), true
				break
			}
		}
	}
	return period, found
}

// multiples counts the distances that are a whole number of periods.
func (n *numbering) multiples(distances []float64, period float64) (count int) {
	for _, distance := range distances {
		if _, whole := n.periods(distance, period); whole {
			count++
		}
	}
	return count
}
