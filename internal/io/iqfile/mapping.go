package iqfile

import (
	"errors"
	"os"
	"runtime/debug"
	"slices"
	"sync"
	"unsafe"

	"github.com/smflow/smflow/internal/dsp"
	"github.com/smflow/smflow/internal/io/blob"
	"github.com/smflow/smflow/internal/io/sample"
)

// Mapping lends out a recording's samples where they lie in the system's cache.
// It implements [dsp.Mapped]. Only a window of each file is mapped at a time,
// so neither resident memory nor page tables grow with the recording.
type Mapping struct {
	recording *Recording
	files     []*mappedFile // one for each track

	mu sync.Mutex // guards the census of samples that are not finite:
	// counted has a bit for each censusBlock that is in the count.
	counted      []uint64
	notFinite    int64
	first        int64
	firstAntenna int
}

const censusBlock = 4096

// Map opens the recording for mapping. It returns nil unless all samples are
// plain cf32 or ci16 in this machine's byte order, in files that can be mapped.
func (r *Recording) Map() *Mapping {
	m := &Mapping{recording: r}
	for _, t := range r.tracks {
		offset, plain := t.data.Plain()
		fits := (t.typ == sample.CF32 || t.typ == sample.CI16) && sample.CF32.Native() && t.scale == nil
		if !plain || !fits || offset%int64(t.typ.Width) != 0 || r.Samples <= 0 || t.samples() < r.Samples {
			_ = m.Close()
			return nil
		}
		file, err := os.Open(t.path)
		if err != nil {
			_ = m.Close()
			return nil
		}
		m.files = append(m.files, &mappedFile{File: file, windowBytes: min(maxWindowBytes, 2*maxWindowBytes/int64(len(r.tracks)))})
	}
	if m.View(0, 1, func([]dsp.Packed) {}) != nil {
		_ = m.Close()
		return nil
	}
	return m
}

// Len implements [dsp.Mapped].
func (m *Mapping) Len() int64 { return m.recording.Samples }

// View implements [dsp.Mapped].
func (m *Mapping) View(from, to int64, use func([]dsp.Packed)) (err error) {
	if from >= to {
		return nil
	}
	packed, ends := make([]dsp.Packed, len(m.files)), make([]int64, len(m.files))
	regions := make([][]byte, len(m.files))
	for i, file := range m.files {
		t := &m.recording.tracks[i]
		start, _ := t.data.Plain()
		start, ends[i] = start+from*int64(t.stride()), start+to*int64(t.stride())
		w, err := file.acquire(start, ends[i])
		if err != nil {
			return blob.ReadError(t.name, err)
		}
		defer w.release()
		regions[i] = w.data[start-w.offset : ends[i]-w.offset]
		packed[i] = t.packed(regions[i])
	}
	faulted := touch(regions, func() { use(packed) })
	// A file that now ends within the last page gives zeros there, and no fault.
	for i, file := range m.files {
		if info, err := file.Stat(); err == nil && info.Size() < ends[i] {
			return blob.ReadError(m.recording.tracks[i].name, blob.ErrShrunk)
		}
	}
	if faulted >= 0 {
		return blob.ReadError(m.recording.tracks[faulted].name, errors.New("it changed while it was read, or its disk failed"))
	}
	return nil
}

func (t *track) packed(data []byte) dsp.Packed {
	start := unsafe.Pointer(unsafe.SliceData(data))
	if t.typ == sample.CI16 {
		return dsp.Packed{Lanes: t.channels, Ints: unsafe.Slice((*int16)(start), len(data)/2), Scale: 1.0 / 32768}
	}
	return dsp.Packed{Lanes: t.channels, Floats: unsafe.Slice((*complex64)(start), len(data)/8)}
}

// touch calls use, and returns the region in which it met a page that is gone, or -1.
func touch(regions [][]byte, use func()) (faulted int) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		cause := recover()
		if fault, ok := cause.(interface{ Addr() uintptr }); ok {
			faulted = slices.IndexFunc(regions, func(region []byte) bool {
				return fault.Addr()-uintptr(unsafe.Pointer(unsafe.SliceData(region))) < uintptr(len(region))
			})
		}
		if cause != nil && faulted < 0 {
			panic(cause)
		}
	}()
	faulted = -1
	use()
	return faulted
}

// Read implements [dsp.Mapped].
func (m *Mapping) Read(lanes [][]complex64, from int64) error {
	if err := m.read(lanes, from); err != nil {
		return err
	}
	for _, lane := range lanes {
		if dsp.AllFinite(dsp.Floats(lane)) {
			continue
		}
		for i, x := range lane {
			if !isFinite(x) {
				lane[i] = 0
				if err := m.count((from + int64(i)) / censusBlock); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (m *Mapping) read(lanes [][]complex64, from int64) error {
	n := int64(len(lanes[0]))
	first, end := min(max(-from, 0), n), min(max(m.Len()-from, 0), n)
	inside := make([][]complex64, len(lanes))
	for i, lane := range lanes {
		clear(lane[:first])
		clear(lane[end:])
		inside[i] = lane[first:end]
	}
	return m.View(from+first, from+end, func(files []dsp.Packed) {
		for _, file := range files {
			unpack(inside[:file.Lanes], file)
			inside = inside[file.Lanes:]
		}
	})
}

func unpack(lanes [][]complex64, file dsp.Packed) {
	switch {
	case file.Ints == nil:
		sample.Deinterleave(lanes, file.Floats)
	case len(lanes) == 1:
		dsp.FromInt16(lanes[0], file.Ints, file.Scale)
	default:
		// A piece at a time, so that the floats stay in the cache.
		var floats [2048]complex64
		rest := slices.Clone(lanes)
		for ints := range slices.Chunk(file.Ints, 2*(len(floats)/len(lanes)*len(lanes))) {
			piece := floats[:len(ints)/2]
			dsp.FromInt16(piece, ints, file.Scale)
			sample.Deinterleave(rest, piece)
			for i := range rest {
				rest[i] = rest[i][len(piece)/len(lanes):]
			}
		}
	}
}

// count adds a block's samples that are not finite to the census, once: reads
// overlap, and come in any order.
func (m *Mapping) count(block int64) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.counted == nil {
		m.counted, m.first = make([]uint64, m.Len()/censusBlock/64+1), m.Len()
	}
	word, bit := &m.counted[block/64], uint64(1)<<(block%64)
	if *word&bit != 0 {
		return nil
	}
	*word |= bit
	lanes := m.lanes(censusBlock)
	err := m.read(lanes, block*censusBlock)
	for antenna, lane := range lanes {
		for i, x := range lane {
			if at := block*censusBlock + int64(i); !isFinite(x) {
				if m.notFinite++; at < m.first {
					m.first, m.firstAntenna = at, antenna
				}
			}
		}
	}
	return err
}

func (m *Mapping) lanes(n int) [][]complex64 {
	return slices.Collect(slices.Chunk(make([]complex64, n*m.recording.Antennas), n))
}

// Excerpts passes on at most count stretches of a length, spread over the recording.
func (m *Mapping) Excerpts(count, length int, take func(lanes [][]complex64)) error {
	lanes := m.lanes(int(min(int64(length), m.Len())))
	step := max(int64(length), m.Len()/int64(count))
	for at := int64(0); count > 0 && at+int64(len(lanes[0])) <= m.Len(); at, count = at+step, count-1 {
		if err := m.Read(lanes, at); err != nil {
			return err
		}
		take(lanes)
	}
	return nil
}

// NotFinite returns the number of NaN and infinite samples that reading has
// met, and a warning that says where the first is.
func (m *Mapping) NotFinite() (count int64, warning string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.notFinite == 0 {
		return 0, ""
	}
	return m.notFinite, m.recording.notFiniteAt(m.firstAntenna, m.first)
}

// Close closes the files.
func (m *Mapping) Close() (err error) {
	for _, file := range m.files {
		err = errors.Join(err, file.Close())
	}
	return err
}
