package transfer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/smflow/smflow/blocks/internal/codes"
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
	Result    graph.Result[Sent]

	packetBits int
	content    []byte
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

// fromTheStart is the attribute of a stream that comes straight from its source,
// so that it begins with frame 0 whether or not that is found.
type fromTheStart struct{}

var errTooLarge = fmt.Errorf("is larger than %d MiB; split it, and send the parts", maxFileBytes>>20)

// Setup implements [graph.Block].
func (b *ByteSource) Setup(env *graph.Env) (err error) {
	env.Reads(b.Path)
	if b.packetBits, err = codes.Payload(env, b.Code, b.FrameBits); err != nil {
		return err
	}
	if b.packetBits < minFrameBits {
		return graph.BadParam("frame_bits", "%d bits of %s carry only %d, and a packet needs %d; raise frame_bits",
			b.FrameBits, b.Code, b.packetBits, minFrameBits)
	}
	format := graph.WithAttr(graph.Format{Lanes: 1}, stream.Packets{Bits: b.packetBits})
	b.Out.SetFormat(graph.WithAttr(format, fromTheStart{}))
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
// every packet.
func (b *ByteSource) Open(ctx context.Context) error {
	type outcome struct {
		content []byte
		err     error
	}
	// A read from a pipe cannot be interrupted, only abandoned.
	done := make(chan outcome, 1)
	go func() {
		content, err := readAll(ctx, b.Path)
		done <- outcome{content, err}
	}()
	select {
	case read := <-done:
		b.content = read.content
		return read.err
	case <-ctx.Done():
		return fmt.Errorf("interrupted while reading %s", b.Path)
	}
}

func readAll(ctx context.Context, path string) ([]byte, error) {
	from := files.Stdin(ctx)
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer func() { _ = file.Close() }()
		from = file
	}
	content, err := io.ReadAll(io.LimitReader(from, maxFileBytes+1))
	if len(content) > maxFileBytes {
		return nil, fmt.Errorf("%s %w", path, errTooLarge)
	}
	return content, err
}

// Close implements [graph.Opener].
func (b *ByteSource) Close() error { return nil }

// Run implements [graph.Block].
func (b *ByteSource) Run(context.Context) error {
	codec, file := newCodec(b.packetBits), identify(b.content)
	plan := codec.plan(file, parityVersion)
	if plan.capacity == 0 { // too short for one symbol of parity
		plan = codec.plan(file, plainVersion)
	}
	packets := sender{plan: plan, content: b.content}
	sent := Sent{ID: file.String(), Bytes: file.size, Packets: plan.packets()}
	for wanted := true; wanted && (b.Repeat == 0 || sent.Frames < b.Repeat*sent.Packets); {
		next, err := packets.packet(sent.Frames % plan.cycle())
		if err != nil {
			return err
		}
		c := b.Out.Next(b.packetBits)
		codec.encode(c.Lanes[0], next, sent.Frames)
		c.Tags = append(c.Tags, graph.Tag{Offset: c.Offset, Key: stream.TagFrame, Value: float64(sent.Frames)})
		wanted = b.Out.Send(c)
		sent.Frames++
		b.Result.Set(sent)
	}
	return nil
}
