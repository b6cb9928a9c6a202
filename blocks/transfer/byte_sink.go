package transfer

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/io/files"
)

func init() {
	flowfile.Register[ByteSink]("byte_sink", `Puts a file back together from the packets of byte_source

It keeps the packets whose CRC-32 is right, rebuilds the others from parity, and
writes the file only when it is complete and matches its SHA-256. Otherwise the
run fails, lists the missing byte ranges, and leaves path as it was. If the
stream holds several files, it lists them, for id to choose from.

A pipe that byte_source sends as it comes goes to standard output piece by piece,
up to the first byte that is missing. A file is still written only when whole.

	[blocks.file]
	type = "byte_sink"
	path = "photo.jpg"`)
}

// maxFiles bounds how many different files are gathered at once.
const maxFiles = 16

// ByteSink puts a file back together.
type ByteSink struct {
	In        graph.In[stream.Bit] `help:"each frame's bits, from a demapper"`
	Decoded   graph.In[stream.Bit] `optional:"true" help:"the information bits of coded frames, from a decoder"`
	Path      string               `param:"path" required:"true" help:"where to write the file; - is standard output"`
	ID        string               `param:"id" help:"take only the file whose SHA-256 starts with these hexadecimal digits, 16 at most"`
	StopEarly bool                 `param:"stop_early" help:"end the run once the file is complete, for a stream that has no end"`
	Result    graph.Result[Received]

	env       *graph.Env
	frameBits int
	codec     *codec
	files     []*arrival
	unclaimed airUse // the damaged frames since the last good one
	received  Received
	pieces    *joiner // nil unless a pipe is arriving
	pipeAir   airUse
	held      bytes.Buffer // its bytes, unless they go to standard output
	oddity    error        // the first intact packet that could not be used
}

// arrival is a file that is coming in, and the air that it has taken.
type arrival struct {
	*assembly
	air airUse
}

var idPrefix = regexp.MustCompile(`^[0-9a-fA-F]{0,16}$`)

// Setup implements [graph.Block].
func (b *ByteSink) Setup(env *graph.Env) (err error) {
	env.Writes(b.Path)
	b.env = env
	if b.frameBits, err = frameBitsOf(&b.In); err != nil {
		return err
	}
	switch info, err := os.Stat(b.Path); {
	case !idPrefix.MatchString(b.ID):
		return graph.BadParam("id", "%q is not a file's id; give up to 16 hexadecimal digits", b.ID)
	case err == nil && info.IsDir():
		return graph.BadParam("path", "%s is a folder; name the file, since packets do not carry its name", b.Path)
	}
	return nil
}

// Open implements [graph.Opener]. It fails now, not after a long reception, if
// the file cannot be written.
func (b *ByteSink) Open(context.Context) error {
	if b.Path == "-" {
		return nil
	}
	return files.CheckWritable(b.Path)
}

// Close implements [graph.Opener].
func (b *ByteSink) Close() error { return nil }

// Run implements [graph.Block].
func (b *ByteSink) Run(ctx context.Context) error {
	b.received.Missing = []Range{}
	defer func() { b.Result.Set(b.received) }()
	err := b.gather(ctx)
	if ctx.Err() != nil {
		return nil // another block has failed, and its error is the one to show
	}
	if err == nil {
		err = b.deliver(ctx)
	}
	if err != nil && b.Path == "-" && b.pieces != nil {
		return err
	}
	if err != nil {
		return fmt.Errorf("%s was not written: %w", b.Path, err)
	}
	return nil
}

func (b *ByteSink) gather(ctx context.Context) error {
	b.resetUnclaimed()
	if _, sameRun := graph.Attr[stream.Sender](b.In.Format()); sameRun {
		b.unclaimed.next = 0 // whether or not that frame is found
	}
	for frame, err := range heardFrames(b.env, &b.In, &b.Decoded, b.frameBits) {
		if err == nil {
			err = b.take(ctx, frame)
		}
		if err != nil {
			return err
		}
		b.Result.Set(b.received)
		if b.StopEarly && b.received.FramesNeeded > 0 && !b.severalFiles() {
			b.env.Drain()
			return nil
		}
	}
	return nil
}

func (b *ByteSink) resetUnclaimed() { b.unclaimed = airUse{next: -1} }

func (b *ByteSink) take(ctx context.Context, frame heardFrame) error {
	sequence, airtime := frame.sequence, frame.airtime
	b.received.Frames++
	b.codec = b.codec.sized(len(frame.bits))
	p, err := b.codec.decode(frame.bits, sequence)
	if errors.Is(err, errDamaged) {
		b.received.FramesDamaged++
		b.unclaimed.extend(sequence, airtime)
		return nil
	}
	defer b.resetUnclaimed()
	if err != nil {
		if b.oddity == nil {
			b.oddity = fmt.Errorf("frame %d %w", sequence, err)
		}
		return nil
	}
	if p.plan.version == pieceVersion {
		return b.takePiece(ctx, p, frame)
	}
	if file := b.arrivalOf(p.plan); file != nil && file.lacking() > 0 {
		file.add(p)
		file.air.extend(sequence, airtime)
		b.report()
	}
	return nil
}

func (b *ByteSink) takePiece(ctx context.Context, p packet, frame heardFrame) error {
	switch {
	case b.ID != "" || b.pieces == nil && len(b.files) > 0:
		b.env.Notef("left out the pieces of a pipe, since a file is being received")
		return nil
	case b.pieces != nil:
	case b.Path == "-":
		b.pieces, b.pipeAir = newJoiner(files.Stdout(ctx)), b.unclaimed
	default:
		b.pieces, b.pipeAir = newJoiner(&b.held), b.unclaimed
		b.env.Notef("%s is written once the pipe has closed; to get its bytes as they come, write to - instead", b.Path)
	}
	if b.pieces.ended {
		return nil
	}
	b.pipeAir.extend(frame.sequence, frame.airtime)
	err := b.pieces.add(p)
	r := &b.received
	r.ID, r.Bytes, r.BytesReceived = idOf(b.pieces.sum), b.pieces.bytes, b.pieces.bytes
	if b.pieces.ended {
		r.complete(b.pipeAir)
	}
	if b.held.Len() > maxFileBytes {
		return fmt.Errorf("the pipe %w, or write to -", errTooLarge)
	}
	return err
}

// arrivalOf returns nil for a file that is not wanted.
func (b *ByteSink) arrivalOf(p plan) *arrival {
	if at := slices.IndexFunc(b.files, func(a *arrival) bool { return a.plan == p }); at >= 0 {
		return b.files[at]
	}
	if len(b.files) == maxFiles || !strings.HasPrefix(p.file.String(), strings.ToLower(b.ID)) {
		return nil
	}
	b.files = append(b.files, &arrival{newAssembly(p), b.unclaimed})
	return b.files[len(b.files)-1]
}

func (b *ByteSink) severalFiles() bool {
	return slices.ContainsFunc(b.files, func(a *arrival) bool { return a.file != b.files[0].file })
}

// best returns the first file. If that was sent in packets of several kinds, it
// returns the kind that lacks fewest.
func (b *ByteSink) best() *arrival {
	best := b.files[0]
	for _, other := range b.files {
		if other.file == best.file && other.lacking() < best.lacking() {
			best = other
		}
	}
	return best
}

func (b *ByteSink) report() {
	r, file := &b.received, b.best()
	r.ID, r.Bytes, r.BytesReceived, r.PacketsLacking = file.file.String(), file.file.size, file.held, file.lacking()
	if file.lacking() == 0 {
		r.complete(file.air)
	}
}

// deliver writes the file, or says why it cannot.
func (b *ByteSink) deliver(ctx context.Context) error {
	if b.pieces != nil {
		return b.finishPipe()
	}
	if len(b.files) == 0 {
		return b.whyNothing()
	}
	if b.oddity != nil {
		b.env.Notef("left out: %v", b.oddity)
	}
	if b.severalFiles() {
		return fmt.Errorf("the stream holds several files, %v; set id to the one to take", b.files)
	}
	file := b.best()
	if file.lacking() > 0 {
		ranges, missing := file.missing()
		b.received.Missing, b.received.BytesReceived = ranges, file.file.size-missing
		return fmt.Errorf("%d of %d bytes are missing, in the ranges %s; only %d of the %d packets needed have come, "+
			"so send again with a code, a higher repeat, a lower m or more power",
			missing, file.file.size, listRanges(ranges), len(file.pieces), file.packets())
	}
	content, err := file.content()
	switch {
	case err != nil:
	case b.Path == "-":
		_, err = files.Stdout(ctx).Write(content)
	default:
		err = files.Write(b.Path, content)
	}
	b.received.Written = err == nil
	return err
}

func (b *ByteSink) finishPipe() (err error) {
	switch {
	case b.pieces.ended && b.Path != "-":
		err = files.Write(b.Path, b.held.Bytes())
	case b.pieces.ended:
	case b.env.Interrupted() && b.Path == "-":
		return nil
	case b.env.Interrupted():
		return errors.New("the run was cut short before the pipe closed")
	default:
		return b.pieces.broken()
	}
	b.received.Written = err == nil
	return err
}

func (b *ByteSink) whyNothing() error {
	switch r := b.received; {
	case b.oddity != nil:
		return b.oddity
	case r.Frames == 0:
		return errors.New("no frame arrived, so all of the file is missing")
	case r.Frames > r.FramesDamaged:
		return fmt.Errorf("no packet belongs to file %s; leave id out to see which files there are", b.ID)
	}
	return fmt.Errorf("all %d frames failed their CRC, so all of the file is missing; "+
		"either send_file did not make them, or the link needs a code, a lower m or more power", b.received.Frames)
}
