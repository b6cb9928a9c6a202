package transfer

import (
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
)

func init() {
	flowfile.Register[ByteSink]("byte_sink", `Puts a file back together from the packets of byte_source

It keeps the first copy of each packet whose CRC-32 is right, and writes the
file only when it is complete and matches its SHA-256. Otherwise the run fails,
lists the missing byte ranges, and leaves path as it was. If the stream holds
several files, it lists them, for id to choose from.

	[blocks.file]
	type = "byte_sink"
	path = "photo.jpg"`)
}

// maxFiles bounds how many different files are gathered at once.
const maxFiles = 16

// ByteSink puts a file back together.
type ByteSink struct {
	In        graph.In[stream.Bit] `help:"each frame's bits, from a demapper"`
	Path      string               `param:"path" required:"true" help:"where to write the file; - is standard output"`
	ID        string               `param:"id" help:"take only the file whose SHA-256 starts with these hexadecimal digits, 16 at most"`
	StopEarly bool                 `param:"stop_early" help:"end the run once the file is complete, for a stream that has no end"`
	Result    graph.Result[Received]

	env         *graph.Env
	frameBits   int
	destination *destination
	files       []*assembly
	received    Received
	oddity      error // the first intact packet that could not be used
}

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
}

// String sums up the result in a line.
func (r Received) String() string {
	frames := fmt.Sprintf("%d of %d frames failed their CRC", r.FramesDamaged, r.Frames)
	switch {
	case r.ID == "":
		return "no file yet; " + frames
	case r.Written:
		return fmt.Sprintf("wrote file %s, %d bytes; %s", r.ID, r.Bytes, frames)
	}
	return fmt.Sprintf("%d of %d bytes of file %s; %s", r.BytesReceived, r.Bytes, r.ID, frames)
}

var idPrefix = regexp.MustCompile(`^[0-9a-fA-F]{0,16}$`)

// Setup implements [graph.Block].
func (b *ByteSink) Setup(env *graph.Env) error {
	env.Writes(b.Path)
	packets, _ := graph.Attr[stream.Packets](b.In.Format())
	b.env, b.frameBits = env, packets.Bits
	switch info, err := os.Stat(b.Path); {
	case b.frameBits < minFrameBits:
		return graph.BadPort("in", "has %d bits a frame, and a packet needs %d; set frame_bits as the sender did", b.frameBits, minFrameBits)
	case !idPrefix.MatchString(b.ID):
		return graph.BadParam("id", "%q is not a file's id; give up to 16 hexadecimal digits", b.ID)
	case err == nil && info.IsDir():
		return graph.BadParam("path", "%s is a folder; name the file, since packets do not carry its name", b.Path)
	}
	return nil
}

// Open implements [graph.Opener].
func (b *ByteSink) Open(ctx context.Context) (err error) {
	b.destination, err = newDestination(ctx, b.Path)
	return err
}

// Close implements [graph.Opener].
func (b *ByteSink) Close() error {
	b.destination.discard()
	return nil
}

// Run implements [graph.Block].
func (b *ByteSink) Run(ctx context.Context) error {
	b.received.Missing = []Range{}
	defer func() { b.Result.Set(b.received) }()
	codec, bits, length := newCodec(b.frameBits), graph.NewWindow(&b.In, 0), int64(b.frameBits)
	for from := int64(0); bits.Fill(from + length); from += length {
		tags := bits.TakeTags(from + length)
		start := slices.IndexFunc(tags, func(tag graph.Tag) bool { return tag.Key == stream.TagFrame && tag.Offset == from })
		if start < 0 {
			return fmt.Errorf("no frame starts at bit %d; the blocks before this one must keep frames whole, with their tags", from)
		}
		b.take(codec, bits.Lane(0, from, from+length), int64(tags[start].Value))
		b.Result.Set(b.received)
		bits.Discard(from + length)
		if b.StopEarly && len(b.files) == 1 && b.files[0].complete() {
			b.env.Drain()
			break
		}
	}
	if ctx.Err() != nil {
		return nil // another block has failed, and its error is the one to show
	}
	if err := b.deliver(); err != nil {
		return fmt.Errorf("%s was not written: %w", b.Path, err)
	}
	return nil
}

func (b *ByteSink) take(codec *codec, bits []stream.Bit, sequence int64) {
	b.received.Frames++
	p, err := codec.decode(bits, sequence)
	switch {
	case errors.Is(err, errDamaged):
		b.received.FramesDamaged++
		return
	case err != nil:
		if b.oddity == nil {
			b.oddity = fmt.Errorf("frame %d %w", sequence, err)
		}
		return
	case !strings.HasPrefix(p.file.String(), strings.ToLower(b.ID)):
		return
	}
	at := slices.IndexFunc(b.files, func(a *assembly) bool { return a.file == p.file })
	if at < 0 {
		if at = len(b.files); at == maxFiles {
			return
		}
		b.files = append(b.files, &assembly{file: p.file, pieces: map[int64][]byte{}})
	}
	b.files[at].add(p)
	first := b.files[0]
	b.received.ID, b.received.Bytes, b.received.BytesReceived = first.file.String(), first.file.size, first.held
}

// deliver writes the file, or says why it cannot.
func (b *ByteSink) deliver() error {
	if len(b.files) == 0 {
		return b.whyNothing()
	}
	if b.oddity != nil {
		b.env.Notef("left out: %v", b.oddity)
	}
	if len(b.files) > 1 {
		return fmt.Errorf("the stream holds several files, %v; set id to the one to take", b.files)
	}
	file := b.files[0]
	if b.received.Missing = file.missing(); !file.complete() {
		return fmt.Errorf("%d of %d bytes are missing, in the ranges %s; send again with a higher repeat, a lower m or more power",
			file.file.size-file.held, file.file.size, listRanges(b.received.Missing))
	}
	content, sound := file.content()
	if !sound {
		return errors.New("every packet passed its CRC, but the file does not match its SHA-256; send it again")
	}
	err := b.destination.write(content)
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
		"either send_file did not make them, or the link needs a lower m or more power", b.received.Frames)
}
