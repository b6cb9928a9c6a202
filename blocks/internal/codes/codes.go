// Package codes holds what the blocks of a coded link share: the meaning of
// their code parameter, and the way from a frame's tag to its code.
//
// A block that has loaded an alist passes it on as the attribute [stream.Alist],
// which is how a counter or a sink comes to know that code.
package codes

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"sync"

	"github.com/smflow/smflow/blocks/stream"
	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/config/spell"
	"github.com/smflow/smflow/internal/io/textfile"
	"github.com/smflow/smflow/internal/phy/fec"
)

const maxAlistBytes = 64 << 20

// IsNone reports whether a code parameter asks for no code.
func IsNone(name string) bool { return name == "" || strings.EqualFold(name, "none") }

// Load returns the code that a block's code parameter names, or nil for none.
func Load(env *graph.Env, name string) (*fec.Code, error) {
	if IsNone(name) {
		return nil, nil
	}
	if code := cmp.Or(fec.ByName(name), fec.ByName(strings.ReplaceAll(strings.ToLower(name), "_", "-"))); code != nil {
		return code, nil
	}
	path, quasiCyclic := strings.CutPrefix(name, "qc:")
	env.Reads(path)
	content, err := textfile.Read(path, maxAlistBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, graph.BadParam("code", "%q is neither a code nor an alist file; %s", name, hint(name))
	}
	if err != nil {
		return nil, graph.BadParam("code", "%v", err)
	}
	text := string(content)
	if quasiCyclic {
		if text, err = fec.ExpandQuasiCyclic(text); err != nil {
			return nil, graph.BadParam("code", "%s: %v", path, err)
		}
	}
	code, err := parse(path, text)
	if err != nil && fec.LooksQuasiCyclic(text) {
		return nil, graph.BadParam("code", "%s is the base matrix of a quasi-cyclic code, not an alist; to have it expanded into one, set code = \"qc:%[1]s\". "+
			"Its first line must give the block columns, block rows and block size; an entry s turns the identity s places to the right, and -1 is a block of zeros", path)
	}
	if err != nil {
		return nil, graph.BadParam("code", "%s: %v", name, err)
	}
	if rows, columns := len(code.LDPC.Checks), code.LDPC.N; rows > columns {
		env.Notef("%s has %d checks on only %d bits; if it is the other way round, transpose it", name, rows, columns)
	}
	return code, nil
}

// Carried returns the code whose matrix a stream carries, or nil.
func Carried(f graph.Format) (*fec.Code, error) {
	alist, ok := graph.Attr[stream.Alist](f)
	if !ok {
		return nil, nil
	}
	return parse(alist.Name, alist.Text)
}

// Carry returns f with the matrix of code, if that came from an alist.
func Carry(f graph.Format, code *fec.Code) graph.Format {
	if code.Alist == "" {
		return f
	}
	return graph.WithAttr(f, stream.Alist{Name: code.Name, Text: code.Alist})
}

func hint(name string) string {
	const all = "the codes are none, ldpc-N-R with N = 648, 1296 or 1944 and R = 1/2, 2/3, 3/4 or 5/6, and conv-R with those R or 7/8"
	if closest, ok := spell.Closest(name, fec.Names()); ok {
		return fmt.Sprintf("did you mean %q? (%s)", closest, all)
	}
	return all
}

// parsed keeps the latest alists, since every block and every batch of a sweep
// asks for the same one, and preparing its encoder can take seconds.
var parsed struct {
	sync.Mutex
	codes map[[2]string]*fec.Code
}

func parse(name, text string) (*fec.Code, error) {
	const kept = 8
	parsed.Lock()
	defer parsed.Unlock()
	key := [2]string{name, text}
	if code := parsed.codes[key]; code != nil {
		return code, nil
	}
	code, err := fec.ParseAlist(name, text)
	if err != nil {
		return nil, err
	}
	if len(parsed.codes)%kept == 0 {
		parsed.codes = map[[2]string]*fec.Code{}
	}
	parsed.codes[key] = code
	return code, nil
}

// Payload returns the information bits that a source must give for each frame,
// from its parameters code and frame_bits.
func Payload(env *graph.Env, name string, frameBits int) (int, error) {
	code, err := Load(env, name)
	if code == nil || frameBits == 0 {
		return frameBits, err
	}
	frame, err := code.Frame(frameBits)
	if err != nil {
		return 0, graph.BadParam("frame_bits", "%v", err)
	}
	return frame.Payload(), nil
}
