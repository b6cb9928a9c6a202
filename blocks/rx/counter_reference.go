package rx

import (
	"cmp"
	"fmt"

	"github.com/smflow/smflow/blocks/internal/codes"
	"github.com/smflow/smflow/blocks/internal/sent"
	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/phy/fec"
	"github.com/smflow/smflow/internal/phy/modem"
)

// defaultSeed is the default of the parameter seed.
const defaultSeed = 1

// Reference knows what each frame held, from the transmitter's seed or from a
// file. A counter of your own embeds it, which also gives it the two parameters,
// calls Prepare in its Setup and defers Release in its Run.
type Reference struct {
	Seed     int64  `param:"seed" default:"1" help:"the seed of the bit source, unless a recording states it"`
	SentFile string `param:"sent" help:"an array file with what was sent, in one frame or in all: bits, or antenna and level"`

	env     *graph.Env
	shape   sent.Shape
	mapping *modem.Mapping
	layouts *codes.Layouts
	frames  map[*fec.Frame]*sent.Frames

	// The data comes from the first of these that is set.
	port   func(dst []uint16, number int64) error
	file   *sent.File
	seeded bool

	seed       int64 // in force
	linked     bool  // the transmitter is part of this run
	headerless bool
	scheduled  bool // a frame's place tells its true number
	// repeats is set if the frames come from smflow's bit source, which begins a file again at its end.
	repeats bool
}

// Payload is what one frame held. It is valid until the next frame is asked for.
type Payload struct {
	// Number is the frame's sequence number, or its row in a file that says where each frame starts.
	Number int64
	// Symbols is nil if nothing says what the frame held.
	Symbols []stream.Symbol
	// Bits are the information bits, before any code.
	Bits []stream.Bit
}

// Prepare takes the format of the decisions, and of the decoder's output if there is one.
func (r *Reference) Prepare(env *graph.Env, decisions graph.Format, decoded ...graph.Format) (err error) {
	if r.shape.Alphabet, err = stream.AnySymbolAlphabet(decisions, "in"); err != nil {
		return err
	}
	packets, _ := graph.Attr[stream.Packets](decisions)
	coding, coded := graph.Attr[stream.Coding](decisions)
	layout, laidOut := stream.LayoutOf(decisions)
	_, r.linked = graph.Attr[stream.Sender](decisions)
	r.env, r.headerless = env, laidOut && !layout.HasHeader()
	_, r.scheduled = graph.Attr[stream.Schedule](decisions)
	_, seeded := graph.Attr[stream.Seeded](decisions)
	r.repeats = r.linked || !seeded && (laidOut && layout.HasHeader() || r.scheduled)
	r.shape.Bits = cmp.Or(packets.Bits, pieceSymbols*r.shape.Alphabet.BitsPerSymbol())
	r.shape.Unframed = packets.Bits == 0 || coding.Unframed
	r.mapping = modem.MappingOf(r.shape.Alphabet)
	r.layouts = codes.NewLayouts(packets.Bits, append(decoded, decisions)...)
	r.frames, r.file, r.seeded = map[*fec.Frame]*sent.Frames{}, nil, false
	graph.Share(env, r.shape.Alphabet)
	switch {
	case r.port != nil:
	case r.SentFile == "":
		r.chooseSeed(decisions)
	default:
		// Only where no header will name a code is the size of a frame known by now.
		if r.file, err = sent.Open(env, r.SentFile); r.file != nil && !coded && (r.linked || r.headerless) {
			if _, err := r.framesOf(nil); err != nil {
				return graph.BadParam("sent", "%v", err)
			}
		}
	}
	return err
}

// pieceSymbols is how much of a stream without frames is read at a time.
const pieceSymbols = 4096

// chooseSeed decides whether the data is seeded. Another transmitter's frames are
// not, unless the user says so by setting seed.
func (r *Reference) chooseSeed(decisions graph.Format) {
	source, stated := graph.Attr[stream.Seeded](decisions)
	_, unseeded := graph.Attr[stream.Unseeded](decisions)
	set := r.env.Chosen("seed") || r.Seed != defaultSeed && (!stated || r.Seed != source.Seed)
	if r.seed = r.Seed; stated && !set && !r.linked {
		r.seed = source.Seed
	}
	switch {
	case r.linked:
		r.seeded = !unseeded
	case unseeded:
		r.seeded = set
	case r.headerless:
		// The seed alone is not enough, since it also takes the frames' true numbers.
		r.seeded = set || stated && r.scheduled
	default:
		r.seeded = true
	}
	if r.seeded && stated && r.seed != source.Seed {
		r.env.Notef("seed = %d is not the bit source's %d, so about half the bits will count as wrong; give both the same", r.seed, source.Seed)
	}
}

// Known reports whether anything says what was sent.
func (r *Reference) Known() bool { return r.port != nil || r.file != nil || r.seeded }

// Release closes the file of what was sent.
func (r *Reference) Release() {
	if r.file != nil {
		r.file.Close()
	}
}

// FrameSymbols returns the length of a frame, for [stream.ReadFrames].
func (r *Reference) FrameSymbols() int {
	return stream.Packets{Bits: r.shape.Bits}.SymbolsOf(r.shape.Alphabet)
}

// Payload returns what was sent in a received frame.
func (r *Reference) Payload(frame *stream.FrameItems[stream.Symbol]) (Payload, error) {
	code, err := r.codeOf(frame)
	if err != nil || !r.Known() {
		return Payload{Number: frame.Sequence}, err
	}
	number := frame.Sequence
	if start, placed := frame.Tag(stream.TagStart); placed && r.byStart() {
		if number, placed = r.file.FrameAt(start); !placed {
			return Payload{Number: -1}, nil
		}
	}
	return r.payload(number, code)
}

// byStart reports whether the file's own list of places numbers the frames.
func (r *Reference) byStart() bool {
	return r.headerless && !r.linked && r.file != nil && r.file.HasStarts()
}

// byOrder reports whether frames are paired with different data by counting from the first one found.
func (r *Reference) byOrder(inFile int64) bool {
	return r.headerless && !r.linked && !r.scheduled && !r.byStart() && (r.seeded || inFile > 0)
}

func (r *Reference) codeOf(frame *stream.FrameItems[stream.Symbol]) (*fec.Frame, error) {
	if id, coded := frame.Tag(stream.TagCode); coded {
		return r.layouts.Of(int(id))
	}
	return nil, nil
}

func (r *Reference) payload(number int64, code *fec.Frame) (Payload, error) {
	frames, err := r.framesOf(code)
	if err != nil {
		return Payload{}, err
	}
	row := number
	switch {
	case frames.Count == 0 || number < frames.Count:
	case !r.shape.Unframed && (frames.Count == 1 || r.repeats):
		row %= frames.Count
	default:
		return Payload{Number: number}, nil
	}
	symbols, bits, err := frames.Read(row)
	return Payload{number, modem.WordsAs[stream.Symbol](symbols), modem.BytesAs[stream.Bit](bits)}, err
}

func (r *Reference) framesOf(code *fec.Frame) (frames *sent.Frames, err error) {
	if frames = r.frames[code]; frames != nil {
		return frames, nil
	}
	shape := r.shape
	switch shape.Code = code; {
	case r.port != nil:
		frames = sent.Given(shape, r.port)
	case r.file != nil:
		frames, err = r.file.Frames(shape)
	default:
		// Data that was made outside this run belongs to no trial of a sweep.
		trial, _ := graph.Shared[graph.Trial](r.env)
		frames = sent.Seeded(r.seed, trial.Index, shape)
	}
	r.frames[code] = frames
	return frames, err
}

// framesInFile returns how many frames were sent if the file holds them all, or else 0.
func (r *Reference) framesInFile(code *fec.Frame) int64 {
	if r.file == nil || r.linked || r.shape.Unframed {
		return 0
	}
	if frames, err := r.framesOf(code); err == nil && frames.Count > 1 && !frames.Interrupted {
		return frames.Count
	}
	return 0
}

// Compare counts the errors in a frame's decisions, before any decoding. It
// overlooks the bits that pad the last symbol.
func (r *Reference) Compare(sent, got []stream.Symbol) Errors {
	last, a := len(sent)-1, r.shape.Alphabet
	padded := r.mapping.WithoutPadding(uint16(got[last]), len(sent)*a.BitsPerSymbol()-r.shape.Bits)
	d := r.differences(sent[:last], got[:last])
	d.Add(r.differences(sent[last:], []stream.Symbol{stream.Symbol(padded)}))
	counts := errorsOf(d, int64(len(sent)), int64(r.shape.Bits))
	counts.Codebook = a.Codebook != nil
	return counts
}

func (r *Reference) differences(sent, got []stream.Symbol) modem.Differences {
	return modem.CompareIn(r.shape.Alphabet, modem.Words(sent), modem.Words(got))
}

// sentPort reads frames from a counter's port sent.
type sentPort struct {
	window *graph.Window[stream.Symbol]
	length int64
	next   int64 // the first frame that the window still holds
}

func (p *sentPort) read(dst []uint16, number int64) error {
	for p.next <= number && p.advance() {
		if p.next > number {
			copy(dst, modem.Words(p.window.Lane(0, number*p.length, p.next*p.length)))
			return nil
		}
	}
	return fmt.Errorf("frame %d was received, but port sent does not have it at this point; "+
		"feed sent from the mapper of the same link", number)
}

func (p *sentPort) advance() bool {
	p.window.Discard(p.next * p.length)
	p.window.TakeTags(p.next * p.length)
	if !p.window.Fill((p.next + 1) * p.length) {
		return false
	}
	p.next++
	return true
}

func (p *sentPort) framesSent() int64 {
	for p.advance() {
	}
	return p.next
}
