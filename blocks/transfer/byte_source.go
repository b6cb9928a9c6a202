package transfer

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/io/files"
)

func init() {
	flowfile.Register[ByteSource]("byte_source", `Cuts a file into packets, one for each frame

Each packet says which file it belongs to, and ends in a CRC-32. The link has no
way to ask again, so packets of Reed-Solomon parity follow those of the file.
byte_sink needs as many good packets as the file fills, whichever they are.

	version | file id | file size | index | data | CRC-32

	[blocks.file]
	type = "byte_source"
	path = "photo.jpg"
	repeat = 4`)
}

// ByteSource cuts a file into packets.
type ByteSource struct {
	Out       graph.Out[stream.Bit] `help:"whitened packets, with a tag at each frame's start"`
	Path      string                `param:"path" required:"true" help:"the file to send, of 256 MiB at most; - is standard input"`
	FrameBits int                   `param:"frame_bits" default:"4000" min:"176" max:"65536" help:"payload bits in each frame, of which 168 are the packet's own"`
	Repeat    int64                 `param:"repeat" default:"4" min:"0" max:"1e9" help:"how many times the file's number of packets to send, parity included; 0 for no end"`
	Code      string                `param:"code" default:"none" help:"the encoder's code, whose parity each frame leaves room for"`
	AsItComes bool                  `param:"as_it_comes" help:"send what a pipe gives without waiting for it to close, unless repeat is 0"`
	Result    graph.Result[Sent]

	packetBits int
	content    []byte
	pipe       *pipe // nil once content is all there is
	abandon    context.CancelFunc
}

// Sent is the result of a [ByteSource].
type Sent struct {
	ID      string `json:"id"` // the start of the file's SHA-256
	Bytes   int64  `json:"bytes"`
	Packets int64  `json:"packets"` // that the file fills
	Frames  int64  `json:"frames"`
}

// String sums up the result in a line.
func (s Sent) String() string {
	return fmt.Sprintf("file %s, %d bytes in %d packets, sent in %d frames", s.ID, s.Bytes, s.Packets, s.Frames)
}

// FramesSent implements [stream.Sender].
func (b *ByteSource) FramesSent() int64 { return b.Out.Offset() / int64(b.packetBits) }

var errTooLarge = fmt.Errorf("is larger than %d MiB; split it, and send the parts", maxFileBytes>>20)

// Setup implements [graph.Block].
func (b *ByteSource) Setup(env *graph.Env) (err error) {
	env.Reads(b.Path)
	env.WaitsOutside()
	if b.packetBits, err = packetBits(env, b.Code, b.FrameBits); err != nil {
		return err
	}
	format := graph.WithAttr(graph.Format{Lanes: 1}, stream.Packets{Bits: b.packetBits})
	b.Out.SetFormat(graph.WithAttr[stream.Sender](format, b))
	if b.Path == "-" {
		return nil
	}
	switch info, err := os.Stat(b.Path); {
	case errors.Is(err, fs.ErrNotExist) && env.Checking():
		env.Notef("%s does not exist yet", b.Path)
	case errors.Is(err, fs.ErrNotExist):
		return graph.BadParam("path", "%s does not exist; name the file to send", b.Path)
	case err != nil:
		return graph.BadParam("path", "%v", err)
	case info.IsDir():
		return graph.BadParam("path", "%s is a folder; pack it into one file, with tar or zip", b.Path)
	case info.Size() > maxFileBytes:
		return graph.BadParam("path", "%s %v", b.Path, errTooLarge)
	}
	return nil
}

// Open implements [graph.Opener]. It reads the whole file, whose hash goes in
// every packet, or the first piece of a pipe.
func (b *ByteSource) Open(ctx context.Context) (err error) {
	var reading context.Context
	reading, b.abandon = context.WithCancel(context.WithoutCancel(ctx))
	b.pipe = readPipe(reading, func() (io.ReadCloser, error) {
		if b.Path == "-" {
			return io.NopCloser(files.Stdin(ctx)), nil
		}
		return os.Open(b.Path)
	})
	within, limit := time.Duration(0), maxFileBytes
	if b.AsItComes && b.Repeat > 0 && b.packetBits >= minParityFrameBits && b.readsAPipe(ctx) {
		within, limit = firstPieceTime, maxPieceBytes
	}
	var ended bool
	switch b.content, ended, err = b.pipe.gather(ctx, within, limit); {
	case ctx.Err() != nil:
		err = fmt.Errorf("interrupted while reading %s", b.Path)
	case len(b.content) > maxFileBytes:
		err = fmt.Errorf("%s %w", b.Path, errTooLarge)
	case ended:
		b.pipe = nil
	}
	if err != nil {
		b.abandon()
	}
	return err
}

func (b *ByteSource) readsAPipe(ctx context.Context) bool {
	info, err := os.Stat(b.Path)
	if b.Path == "-" {
		file, isFile := files.Stdin(ctx).(*os.File)
		if !isFile {
			return true
		}
		info, err = file.Stat()
	}
	return err == nil && !info.Mode().IsRegular()
}

// Close implements [graph.Opener].
func (b *ByteSource) Close() error {
	b.abandon()
	return nil
}

// Run implements [graph.Block].
func (b *ByteSource) Run(ctx context.Context) error {
	codec := newCodec(b.packetBits)
	if b.pipe != nil {
		return b.sendPipe(ctx, codec)
	}
	file := identify(b.content)
	plan := codec.plan(file, parityVersion)
	if b.packetBits < minParityFrameBits {
		plan = codec.plan(file, plainVersion)
	}
	b.Result.Set(Sent{ID: file.String(), Bytes: file.size, Packets: plan.packets()})
	_, err := b.send(codec, &sender{plan: plan, content: b.content}, b.Repeat*plan.packets())
	return err
}

func (b *ByteSource) sendPipe(ctx context.Context, codec *codec) error {
	sum := sha256.New()
	for data, ended := b.content, false; ; {
		before := b.Result.Get()
		piece := newPiece(before.Bytes, ended, data)
		plan := codec.plan(identify(piece), pieceVersion)
		sum.Write(data)
		b.Result.Set(Sent{ID: idOf(sum), Bytes: before.Bytes + int64(len(data)), Packets: before.Packets + plan.packets(), Frames: before.Frames})
		// The frame to spare pushes the others through the link's filters.
		wanted, err := b.send(codec, &sender{plan: plan, content: piece}, b.Repeat*max(plan.packets(), minPiecePackets)+1)
		if !wanted || ended || err != nil {
			return err
		}
		if data, ended, err = b.pipe.gather(ctx, pieceTime, maxPieceBytes); err != nil {
			return err
		}
	}
}

// send sends a file's packets round and round, in so many frames, or without end for 0.
func (b *ByteSource) send(codec *codec, file *sender, frames int64) (wanted bool, err error) {
	sent := b.Result.Get()
	wanted = true
	for i := int64(0); wanted && (frames == 0 || i < frames); i++ {
		next, err := file.packet(i % file.cycle())
		if err != nil {
			return false, err
		}
		codec.encode(next)
		wanted = codec.send(&b.Out)
		sent.Frames++
		b.Result.Set(sent)
	}
	return wanted, nil
}
