package blob

import (
	"errors"
	"io"
	"sort"
)

// Pieces lists the parts of a blob that belong together, such as one channel's
// share of each segment. Parts that recur at equal steps take no more memory.
type Pieces struct {
	runs []run
	size int64
}

// run is count pieces, each step bytes after the one before.
type run struct {
	offset, length, count, step int64
	before                      int64 // bytes in earlier runs
}

// Add appends count pieces of one length, which start step bytes apart.
func (p *Pieces) Add(offset, length, count, step int64) {
	if length <= 0 || count <= 0 {
		return
	}
	if step == length {
		length, count = length*count, 1
	}
	next := run{offset, length, count, step, p.size}
	if p.size += length * count; len(p.runs) == 0 || !p.runs[len(p.runs)-1].extend(next) {
		p.runs = append(p.runs, next)
	}
}

func (r *run) extend(next run) bool {
	if r.count == 1 && next.count == 1 && next.offset == r.offset+r.length {
		r.length += next.length
		return true
	}
	step := r.step
	if r.count == 1 {
		step = next.offset - r.offset
	}
	if next.length != r.length || next.offset != r.offset+r.count*step || next.count > 1 && next.step != step {
		return false
	}
	r.step, r.count = step, r.count+next.count
	return true
}

// Size returns the number of bytes in all pieces.
func (p *Pieces) Size() int64 { return p.size }

// Runs measures the memory that the list takes, in units of 40 bytes.
func (p *Pieces) Runs() int { return len(p.runs) }

// Gather returns pieces of the blob, one after another.
func (b Blob) Gather(p Pieces) Blob {
	switch {
	case len(p.runs) == 0:
		return b.Section(0, 0)
	case len(p.runs) == 1 && p.runs[0].count == 1:
		return b.Section(p.runs[0].offset, p.size)
	}
	all := b
	all.Size, all.plain = p.size, false
	all.open = b.through(func(source io.ReaderAt) io.ReaderAt { return gathered{source, p, b.shortFault()} })
	return all
}

type gathered struct {
	source io.ReaderAt
	Pieces
	short error
}

func (g gathered) ReadAt(p []byte, at int64) (done int, err error) {
	i := sort.Search(len(g.runs), func(i int) bool { return g.runs[i].before > at }) - 1
	for _, r := range g.runs[i:] {
		from := at + int64(done) - r.before
		for piece, skip := from/r.length, from%r.length; piece < r.count; piece, skip = piece+1, 0 {
			part := p[done:][:min(int64(len(p)-done), r.length-skip)]
			n, err := g.source.ReadAt(part, r.offset+piece*r.step+skip)
			switch done += n; {
			case done == len(p):
				return done, nil
			case n == len(part):
			case errors.Is(err, io.EOF):
				return done, g.short
			default:
				return done, err
			}
		}
	}
	return done, io.EOF
}
