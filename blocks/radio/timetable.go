package radio

import (
	"errors"
	"time"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/hw"
)

// comparisons of the two radios' clocks are made, of which the quickest counts.
const comparisons = 5

// timetable serves frames without a header, which a receiver numbers by when they
// come. It works out how far the transmitter's pauses have put them behind.
type timetable struct {
	period time.Duration // of the frames
	known  bool
	due    time.Duration // when the receiver takes the stream to begin, by the transmitter's clock
}

func newTimetable(format graph.Format) *timetable {
	layout, framed := stream.LayoutOf(format)
	schedule, scheduled := graph.Attr[stream.Schedule](format)
	if !framed || !scheduled || layout.HasHeader() {
		return nil
	}
	pulse, _ := graph.Attr[stream.Pulse](format)
	return &timetable{period: seconds(float64(schedule.Period*max(1, pulse.SPS)) / format.Rate)}
}

// pause returns the value of a burst's [stream.TagPause]. begins is when the stream
// would have had to begin, had it run without a pause up to that burst.
func (t *timetable) pause(radio hw.Radio, meeting *Meeting, begins time.Duration) (time.Duration, error) {
	if !t.known {
		first, err := firstHeard(radio, meeting)
		if err != nil {
			return 0, err
		}
		// Aiming at the middle of a period leaves the most room for an error in first.
		t.known, t.due = true, first+t.period/2
	}
	pause := begins - t.due
	t.due = begins
	return pause, nil
}

// firstHeard returns when the receiver's first sample was taken, by the transmitter's clock.
func firstHeard(radio hw.Radio, meeting *Meeting) (first time.Duration, _ error) {
	var quickest time.Duration
	for i := range comparisons {
		before, errBefore := radio.Now()
		elapsed, errElapsed := meeting.Elapsed()
		after, errAfter := radio.Now()
		if err := errors.Join(errBefore, errElapsed, errAfter); err != nil {
			return 0, err
		}
		if took := after - before; i == 0 || took < quickest {
			quickest, first = took, before+took/2-elapsed
		}
	}
	return first, nil
}
