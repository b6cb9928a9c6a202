package transfer

import "fmt"

// Received is the result of a [ByteSink].
type Received struct {
	ID            string `json:"id"` // the start of the file's SHA-256
	Bytes         int64  `json:"bytes"`
	BytesReceived int64  `json:"bytes_received"`
	Frames        int64  `json:"frames"`
	// FramesDamaged counts the frames that failed their CRC.
	FramesDamaged int64 `json:"frames_damaged"`
	// Missing is filled in when the run ends.
	Missing []Range `json:"missing"`
	Written bool    `json:"written"`
	// PacketsLacking is the fewest further packets that can complete the file.
	PacketsLacking int64 `json:"packets_lacking"`
	// FramesNeeded is how many frames had been sent, lost ones included, when the
	// file was complete. Goodput is the file's bits over their time on the air, in
	// bit/s, or 0 if the symbol rate is unknown.
	FramesNeeded int64   `json:"frames_needed,omitempty"`
	Goodput      float64 `json:"goodput,omitempty"`
}

// String sums up the result in a line.
func (r Received) String() string {
	frames := fmt.Sprintf("%d of %d frames failed their CRC", r.FramesDamaged, r.Frames)
	switch {
	case r.ID == "":
		return "no file yet; " + frames
	case !r.Written:
		return fmt.Sprintf("%d of %d bytes of file %s; %s", r.BytesReceived, r.Bytes, r.ID, frames)
	}
	text := fmt.Sprintf("wrote file %s, %d bytes; %s; complete after %d frames", r.ID, r.Bytes, frames, r.FramesNeeded)
	if r.Goodput > 0 {
		text += fmt.Sprintf(", a goodput of %.1f kbit/s", r.Goodput/1e3)
	}
	return text
}

// complete records that all of the file has come.
func (r *Received) complete(air airUse) {
	r.BytesReceived, r.FramesNeeded = r.Bytes, air.frames
	if air.seconds > 0 {
		r.Goodput = 8 * float64(r.Bytes) / air.seconds
	}
}

// airUse follows how much of the air a file has taken, from the sequence numbers of
// its packets.
type airUse struct {
	frames  int64
	seconds float64
	next    int64 // the sequence number after the latest; below 0 if unknown
}

// extend counts a frame and those missed before it. A number that does not rise
// means that the transmission began again.
func (s *airUse) extend(sequence int64, airtime float64) {
	frames := int64(1)
	switch {
	case sequence < s.next:
		frames = sequence + 1
	case s.next >= 0:
		frames = sequence + 1 - s.next
	}
	s.frames, s.seconds, s.next = s.frames+frames, s.seconds+float64(frames)*airtime, sequence+1
}
