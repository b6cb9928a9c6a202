package basic

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"

	"github.com/smflow/smflow/blocks/internal/codes"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/graph/flowfile"
	"github.com/smflow/smflow/internal/phy/fec"
)

func init() {
	flowfile.Register[Load]("load", `Plays a stream that save wrote, or arrays from NumPy or MATLAB

The names of the arrays, which are those of save, choose the type of the items.
A .npz or .mat file from save also gives the alphabet, the frames, the code and
the tags. For any other file the parameters say these, and the shapes give the
antennas. h may be a single matrix, and noise a single number.

	r (n, nr), h (n, nr, nt), noise (n)   observations

	[blocks.source]
	type = "load"
	path = "observed.npz"`)
}

// Load plays back named arrays as a stream.
type Load struct {
	Out   graph.AnyOut `help:"the file's items, with their tags"`
	Path  string       `param:"path" required:"true" help:"a .npz, .mat, .csv or .npy file"`
	Items string       `param:"items" default:"auto" choices:"auto,bits,llr,iq,energy" help:"what a file of one array holds, if its name and type do not show it"`
	stream.Modulation
	stream.Scheme
	FrameBits int    `param:"frame_bits" min:"0" max:"65536" help:"payload bits in each frame, if the file does not say; 0 goes by its array frame"`
	Code      string `param:"code" default:"none" help:"the frames' code, if the file does not say"`

	env    *graph.Env
	file   *savedFile
	fault  error // of opening it
	format graph.Format
	// cut is set if the file has no tags, and its frames must be marked by their length.
	cut  *frameCut
	play func() error
}

// open reads the file's list of arrays once, since that takes a pass over a table.
func (b *Load) open() (*savedFile, error) {
	if b.file == nil && b.fault == nil {
		b.file, b.fault = openSaved(b.Path, b.Items)
	}
	return b.file, b.fault
}

// ChooseItem implements [graph.ItemChooser].
func (b *Load) ChooseItem() {
	if file, err := b.open(); err == nil {
		file.kind.chooseItem(&b.Out)
	}
}

// SuggestVars implements [flowfile.Suggester].
func (b *Load) SuggestVars() (source string, vars map[string]string) {
	file, err := b.open()
	if err != nil {
		return "", nil
	}
	vars = map[string]string{}
	suggest := func(name string, value int64) {
		if value != 0 {
			vars[name] = strconv.FormatInt(value, 10)
		}
	}
	a, _ := stream.AnyAlphabetOf(file.format)
	packets, _ := graph.Attr[stream.Packets](file.format)
	suggest("nt", int64(max(a.NT, file.nt)))
	suggest("m", int64(len(a.Points)))
	suggest("frame_bits", int64(packets.Bits))
	coding, coded := graph.Attr[stream.Coding](file.format)
	if seeded, ok := graph.Attr[stream.Seeded](file.format); ok {
		vars["seed"] = strconv.FormatInt(seeded.Seed, 10)
		suggest("frames", seeded.Frames)
	}
	if coded && fec.ByName(coding.Name) != nil {
		vars["code"] = coding.Name
	}
	return b.Path, vars
}

// Setup implements [graph.Block].
func (b *Load) Setup(env *graph.Env) (err error) {
	env.Reads(b.Path)
	b.env, b.cut = env, nil
	file, err := b.open()
	if errors.Is(err, fs.ErrNotExist) && env.Checking() {
		env.Notef("%s does not exist yet, so its contents were not checked", b.Path)
		return b.guessFormat()
	} else if err != nil {
		return graph.BadParam("path", "%v", err)
	}
	for _, warning := range file.Warnings {
		env.Notef("%s %s", b.Path, warning)
	}
	b.format = file.format
	if _, seeded := graph.Attr[stream.Seeded](b.format); !seeded {
		b.format = graph.WithAttr(b.format, stream.Unseeded{})
	}
	if err := b.addAlphabet(); err != nil {
		return err
	}
	if file.described {
		b.overruled("frame_bits", "code")
	} else if err := b.addFrames(); err != nil {
		return err
	}
	if b.play, err = file.kind.preparePlay(b); err != nil {
		return graph.BadParam("path", "%s: %v", b.Path, err)
	}
	b.Out.SetFormat(b.format)
	return nil
}

// guessFormat lets a graph be checked before its file is made.
func (b *Load) guessFormat() error {
	a, err := b.AnyAlphabet(b.env, b.Modulation)
	if err != nil {
		return err
	}
	format := stream.WithAlphabet(graph.WithAttr(graph.Format{Lanes: 1}, stream.Unseeded{}), a)
	if graph.TypedOut[stream.Observation](&b.Out) != nil {
		format = stream.WithReception(format, stream.Reception{Alphabet: a, NR: 1})
	}
	if b.FrameBits > 0 {
		format = graph.WithAttr(format, stream.Packets{Bits: b.FrameBits})
	}
	b.Out.SetFormat(format)
	return nil
}

var alphabetParams = []string{"nt", "m", "first_level", "levels", "modulation", "active", "points", "codebook"}

func (b *Load) overruled(params ...string) {
	for _, name := range params {
		if b.env.Chosen(name) {
			b.env.Unused(name, "on %s, which describes itself", b.Path)
		}
	}
}

func (b *Load) addAlphabet() (err error) {
	file := b.file
	a, stated := stream.AnyAlphabetOf(b.format)
	switch {
	case stated:
		b.overruled(alphabetParams...)
	case !file.kind.info().isSymbols:
		return nil
	case file.nt > 0 && file.nt != b.NT && b.env.Chosen("nt"):
		return graph.BadParam("nt", "is %d, but h in %s has %d transmit antennas; leave nt out", b.NT, b.Path, file.nt)
	default:
		if file.nt > 0 {
			b.NT = file.nt
		}
		if a, err = b.AnyAlphabet(b.env, b.Modulation); err != nil {
			return err
		}
		if !slices.ContainsFunc(alphabetParams[1:], b.env.Chosen) {
			b.env.Notef("%s does not state its alphabet, so it is taken for %s; set m or modulation if that is wrong", b.Path, a)
		}
		b.format = stream.WithAlphabet(b.format, a)
	}
	if file.nr == 0 {
		return nil
	}
	if a.NT != file.nt || a.Uses() != file.uses {
		return graph.BadParam("path", "%s: r and h are those of %d transmit antennas and %d channel uses a symbol, but the alphabet is %s; "+
			"give r the shape (n, nr) or (n, uses, nr), and h the shape (n, nr, nt)", b.Path, file.nt, file.uses, a)
	}
	b.format = stream.WithReception(b.format, stream.Reception{Alphabet: a, NR: file.nr})
	return nil
}

// stockFrameBits is the default of frame_bits on the stock links.
const stockFrameBits = 4000

// addFrames describes the frames of a file that does not.
func (b *Load) addFrames() error {
	frameItems := b.file.kind.info().frameItems
	a, _ := stream.AnyAlphabetOf(b.format)
	packets := stream.Packets{Bits: b.FrameBits}
	length, err := b.file.firstFrameLength()
	switch {
	case frameItems == nil || err == nil && length == 0 && b.FrameBits == 0:
		b.env.Unused("frame_bits", "on the items of %s", b.Path)
		b.env.Unused("code", "on %s, which has no frames; set frame_bits to the length of a codeword", b.Path)
		return nil
	case err != nil:
		return graph.BadParam("path", "%s: %v", b.Path, err)
	case b.FrameBits == 0:
		if packets.Bits = stockFrameBits; frameItems(packets, a) != length {
			packets.Bits = length * max(1, a.BitsPerSymbol())
		}
		if a.BitsPerSymbol() > 1 {
			b.env.Notef("%s does not say how many bits pad a frame, so frame_bits is taken for %d; set it if that is wrong", b.Path, packets.Bits)
		}
	case length > 0 && length != frameItems(packets, a):
		return graph.BadParam("frame_bits", "is %d, which makes %d items a frame, but the array frame of %s has %d; correct it or the alphabet, or set it to 0",
			b.FrameBits, frameItems(packets, a), b.Path, length)
	}
	b.cut = &frameCut{length: int64(frameItems(packets, a))}
	if rows := b.file.rows; length == 0 && rows%b.cut.length != 0 {
		return graph.BadParam("frame_bits", "is %d, which makes %d items a frame, but %s has %d in all; correct it, or set it to 0", b.FrameBits, b.cut.length, b.Path, rows)
	}
	b.format = graph.WithAttr(b.format, packets)
	code, err := codes.Load(b.env, b.Code)
	if code != nil {
		b.format, b.cut.code = codes.Carry(b.format, code), code.ID
	}
	return err
}

// Run implements [graph.Block].
func (b *Load) Run(context.Context) error {
	if err := b.play(); err != nil {
		return fmt.Errorf("%s: %w", b.Path, err)
	}
	return nil
}
